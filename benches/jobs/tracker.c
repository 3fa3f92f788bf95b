#include <math.h>
#include <stdint.h>
#include <stdio.h>

int main(void) {
    static int16_t samples[32768];
    double gain = 0;
    size_t count;
    while ((count = fread(samples, 2, 32768, stdin)) > 0)
        for (size_t i = 0; i < count; i++) gain += 1e-7 * (1000 - fabs(gain * samples[i]));
    printf("last = %ld.0\n", (long)(gain * 1e6));
}

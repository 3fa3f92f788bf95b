/* bank.dnnp, fused by hand: the filters share one window, and each adds its products in the same order. */
#include <stdio.h>
#include <stdlib.h>

enum { BANDS = 8, TAPS = 32 };

int main(int argc, char **argv) {
    long n = argc > 1 ? atol(argv[1]) : 0;
    double weight[BANDS][TAPS], window[TAPS] = {0}, sum = 0;
    for (int band = 0; band < BANDS; band++)
        for (int k = 0; k < TAPS; k++)
            weight[band][k] = ((k + 1) * (band + 1) % 17 - 8) / 64.0;
    unsigned newest = 0;
    for (long i = 0; i < n; i++) {
        newest = (newest + 1) % TAPS;
        window[newest] = (i * 7919 % 2001 - 1000) / 1000.0;
        for (int band = 0; band < BANDS; band++) {
            double y = 0;
            for (unsigned k = 0; k < TAPS; k++)
                y += weight[band][k] * window[(newest - k) % TAPS];
            sum += y * y;
        }
    }
    printf("energy = %ld\n", (long)sum);
}

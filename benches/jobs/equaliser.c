#include <math.h>
#include <stdint.h>
#include <stdio.h>

typedef struct { double b0, b1, b2, a1, a2, next, later; } Biquad;

static Biquad low_pass(double frequency, double q) {
    double b = 1 - cos(2 * M_PI * frequency), width = sin(2 * M_PI * frequency) / (2 * q), a0 = 1 + width;
    return (Biquad){b / 2 / a0, b / a0, b / 2 / a0, -2 * cos(2 * M_PI * frequency) / a0, (1 - width) / a0, 0, 0};
}

static double step(Biquad *f, double x) {
    double y = f->b0 * x + f->next;
    f->next = f->b1 * x - f->a1 * y + f->later;
    f->later = f->b2 * x - f->a2 * y;
    return y;
}

int main(void) {
    static int16_t samples[32768];
    Biquad bands[2][3];
    for (int side = 0; side < 2; side++)
        bands[side][0] = low_pass(0.3, 0.7), bands[side][1] = low_pass(0.2, 0.9), bands[side][2] = low_pass(0.1, 1.1);
    size_t count;
    while ((count = fread(samples, 2, 32768, stdin)) > 0) {
        for (size_t i = 0; i < count; i++) {
            Biquad *f = bands[i & 1];
            double x = step(f + 2, step(f + 1, step(f, samples[i])));
            samples[i] = x > 32767 ? 32767 : x < -32768 ? -32768 : x;
        }
        fwrite(samples, 2, count, stdout);
    }
}

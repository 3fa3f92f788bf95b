#include <stdio.h>

int main(void) {
    static const char digits[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    static unsigned char in[57 * 1024], out[77 * 1024];
    size_t count;
    while ((count = fread(in, 1, sizeof in, stdin)) > 0) {
        unsigned char *to = out;
        int groups = 0;
        for (size_t i = 0; i < count; i += 3) {
            unsigned n = in[i] << 16 | in[i + 1] << 8 | in[i + 2];
            *to++ = digits[n >> 18];
            *to++ = digits[n >> 12 & 63];
            *to++ = digits[n >> 6 & 63];
            *to++ = digits[n & 63];
            if (++groups == 19) *to++ = '\n', groups = 0;
        }
        fwrite(out, 1, to - out, stdout);
    }
}

/* pipeline.dnnp, fused by hand and with no check for overflow. */
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    long n = argc > 1 ? atol(argv[1]) : 0, total = 0;
    for (long i = 0; i < n; i++) {
        long x = i;
        for (long k = 1; k <= 8; k++)
            x = (x * 3 + k) % 1000003;
        total += x;
    }
    printf("total = %ld\n", total);
}

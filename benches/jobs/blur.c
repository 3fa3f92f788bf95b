#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int width = atoi(argv[argc - 1]);
    unsigned char *row = calloc(width + 2, 1), *out = malloc(width);
    int16_t *above = calloc(width, 2), *middle = calloc(width, 2);
    while (fread(row + 1, width, 1, stdin)) {
        for (int x = 0; x < width; x++) {
            int sum = row[x] + row[x + 1] + row[x + 2];
            out[x] = (above[x] + middle[x] + sum) / 9;
            above[x] = middle[x];
            middle[x] = sum;
        }
        fwrite(out, width, 1, stdout);
    }
}

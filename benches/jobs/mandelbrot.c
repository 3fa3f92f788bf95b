#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    int size = atoi(argv[1]);
    printf("P5\n%d %d\n255\n", size, size);
    for (int row = 0; row < size; row++)
        for (int column = 0; column < size; column++) {
            double re = 3.0 * column / size - 2.25, im = 3.0 * row / size - 1.5, x = 0, y = 0;
            int n = 0;
            for (; n < 255 && x * x + y * y <= 4; n++) {
                double next = x * x - y * y + re;
                y = 2 * x * y + im;
                x = next;
            }
            putchar_unlocked(255 - n);
        }
}

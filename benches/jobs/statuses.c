#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void) {
    static char line[4096];
    static long count[600], size[600];
    while (fgets(line, sizeof line, stdin)) {
        char *rest;
        long status = strtol(strchr(line, ' ') + 1, &rest, 10);
        count[status]++;
        size[status] += strtol(rest + 1, NULL, 10);
    }
    for (int status = 0; status < 600; status++)
        if (count[status]) printf("%d %ld %ld\n", status, count[status], size[status]);
}

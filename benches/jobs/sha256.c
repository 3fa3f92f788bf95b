#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>

static uint32_t rounds[64], hash[8];

static uint32_t rotr(uint32_t x, int n) { return x >> n | x << (32 - n); }

static void compress(const unsigned char *block) {
    uint32_t w[64];
    for (int i = 0; i < 16; i++, block += 4) w[i] = (uint32_t)block[0] << 24 | block[1] << 16 | block[2] << 8 | block[3];
    for (int i = 16; i < 64; i++) {
        uint32_t x = w[i - 15], y = w[i - 2];
        w[i] = w[i - 16] + (rotr(x, 7) ^ rotr(x, 18) ^ x >> 3) + w[i - 7] + (rotr(y, 17) ^ rotr(y, 19) ^ y >> 10);
    }
    uint32_t a = hash[0], b = hash[1], c = hash[2], d = hash[3], e = hash[4], f = hash[5], g = hash[6], h = hash[7];
    for (int i = 0; i < 64; i++) {
        uint32_t x = h + (rotr(e, 6) ^ rotr(e, 11) ^ rotr(e, 25)) + ((e & f) ^ (~e & g)) + rounds[i] + w[i];
        uint32_t y = (rotr(a, 2) ^ rotr(a, 13) ^ rotr(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        h = g, g = f, f = e, e = d + x, d = c, c = b, b = a, a = x + y;
    }
    hash[0] += a, hash[1] += b, hash[2] += c, hash[3] += d, hash[4] += e, hash[5] += f, hash[6] += g, hash[7] += h;
}

int main(void) {
    for (int n = 2, found = 0; found < 64; n++) {
        int factor = 2;
        while (n % factor) factor++;
        if (factor < n) continue;
        if (found < 8) hash[found] = (uint64_t)(sqrt(n) * 4294967296.0);
        rounds[found++] = (uint64_t)(cbrt(n) * 4294967296.0);
    }
    unsigned char block[128];
    uint64_t total = 0;
    size_t count;
    while ((count = fread(block, 1, 64, stdin)) == 64) compress(block), total += 64;
    total = 8 * (total + count);
    memset(block + count, 0, sizeof block - count);
    block[count] = 0x80;
    int end = count < 56 ? 64 : 128;
    for (int i = 0; i < 8; i++) block[end - 1 - i] = total >> 8 * i;
    for (int at = 0; at < end; at += 64) compress(block + at);
    for (int i = 0; i < 8; i++) printf("%08x", hash[i]);
    puts("  -");
}

/* Converts between ids, one a line, and Roaring's portable format, with CRoaring.
 *
 *   roaring read|write|write-runs 32|64 <input >output
 *
 * The ids to write must ascend. The 64-bit format is a count of buckets, then for each its high 32
 * bits and a 32-bit bitmap. CRoaring has it only in C++, so that frame is made here. */
#include <inttypes.h>
#include <roaring/roaring.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { MAX_BYTES = 1 << 22, MAX_BUCKETS = 1024 };

static char bytes[MAX_BYTES];

static void require(bool ok, const char *problem) {
    if (!ok) {
        fprintf(stderr, "%s\n", problem);
        exit(1);
    }
}

static uint64_t get_number(int size) {
    uint64_t n = 0;
    for (int i = 0; i < size; i++) {
        int c = getchar();
        require(c != EOF, "the input ends early");
        n |= (uint64_t)c << 8 * i;
    }
    return n;
}

static void put_number(uint64_t n, int size) {
    for (int i = 0; i < size; i++) putchar(n >> 8 * i & 0xff);
}

static bool print_id(uint64_t id, void *unused) {
    (void)unused;
    return printf("%" PRIu64 "\n", id) > 0;
}

static void read_ids(bool wide) {
    uint64_t buckets = wide ? get_number(8) : 1;
    size_t size = fread(bytes, 1, MAX_BYTES, stdin), at = 0;
    for (; buckets > 0; buckets--) {
        uint64_t high = 0;
        for (int i = 0; wide && i < 4; i++) {
            require(at < size, "the input ends early");
            high |= (uint64_t)(unsigned char)bytes[at++] << 8 * i;
        }
        roaring_bitmap_t *bitmap = roaring_bitmap_portable_deserialize_safe(bytes + at, size - at);
        require(bitmap != NULL, "malformed bitmap");
        at += roaring_bitmap_portable_deserialize_size(bytes + at, size - at);
        roaring_iterate64(bitmap, print_id, high << 32, NULL);
        roaring_bitmap_free(bitmap);
    }
    require(at == size, "bytes follow the end");
}

static void write_ids(bool wide, bool runs) {
    roaring_bitmap_t *bitmaps[MAX_BUCKETS];
    uint32_t highs[MAX_BUCKETS] = {0};
    int buckets = 0;
    if (!wide) bitmaps[buckets++] = roaring_bitmap_create();
    for (uint64_t id; scanf("%" SCNu64, &id) == 1;) {
        if (buckets == 0 || highs[buckets - 1] != id >> 32) {
            require(wide && buckets < MAX_BUCKETS, "too many buckets");
            highs[buckets] = id >> 32;
            bitmaps[buckets++] = roaring_bitmap_create();
        }
        roaring_bitmap_add(bitmaps[buckets - 1], (uint32_t)id);
    }
    if (wide) put_number(buckets, 8);
    for (int i = 0; i < buckets; i++) {
        if (wide) put_number(highs[i], 4);
        if (runs) roaring_bitmap_run_optimize(bitmaps[i]);
        require(roaring_bitmap_portable_size_in_bytes(bitmaps[i]) <= MAX_BYTES, "the bitmap is too large");
        fwrite(bytes, 1, roaring_bitmap_portable_serialize(bitmaps[i], bytes), stdout);
        roaring_bitmap_free(bitmaps[i]);
    }
}

int main(int argc, char **argv) {
    require(argc == 3, "usage: roaring read|write|write-runs 32|64");
    bool wide = strcmp(argv[2], "64") == 0;
    if (strcmp(argv[1], "read") == 0) {
        read_ids(wide);
    } else {
        write_ids(wide, strcmp(argv[1], "write-runs") == 0);
    }
    return 0;
}

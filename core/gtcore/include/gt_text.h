/* Growing byte buffers, and a table that numbers distinct strings. */
#ifndef GT_TEXT_H
#define GT_TEXT_H

#include "gt_bits.h"

/* When memory runs out, `failed` is set and appends do nothing: the owner checks once, at the end. */
typedef struct { uint8_t *data; size_t size, capacity; int failed; } gt_buffer;

/* Room for `more` bytes at the end, or NULL. The caller adds what it used to `size`. */
static inline uint8_t *gt_reserve(gt_buffer *b, size_t more) {
    if (__builtin_expect(b->size + more >= b->capacity, 0)) {
        size_t capacity = 2 * b->capacity > b->size + more + 64 ? 2 * b->capacity : b->size + more + 64;
        uint8_t *data = b->failed ? NULL : realloc(b->data, capacity);
        if (!data) return b->failed = 1, NULL;
        b->data = data, b->capacity = capacity;
    }
    return b->data + b->size;
}

static inline void gt_append(gt_buffer *b, const void *data, size_t size) {
    uint8_t *at = gt_reserve(b, size);
    if (at && size) memcpy(at, data, size), b->size += size;
}

static inline void gt_append_byte(gt_buffer *b, uint8_t byte) { gt_append(b, &byte, 1); }

static inline void gt_append_item(gt_buffer *b, const uint8_t *start, const uint8_t *stop, uint8_t terminator) {
    size_t size = stop - start;
    uint8_t *at = gt_reserve(b, size + 1);
    if (!at) return;
    if (size < 8) for (size_t i = 0; i < size; i++) at[i] = start[i];
    else memcpy(at, start, size);
    at[size] = terminator, b->size += size + 1;
}

static inline void gt_append_varint(gt_buffer *b, uint64_t value) {
    for (; value > 127; value >>= 7) gt_append_byte(b, (uint8_t)(value | 128));
    gt_append_byte(b, (uint8_t)value);
}

static inline void gt_append_integer(gt_buffer *b, int64_t value) {
    uint8_t digits[20], *at = digits + 20;
    uint64_t rest = value < 0 ? -(uint64_t)value : (uint64_t)value;
    do *--at = '0' + rest % 10; while (rest /= 10);
    if (value < 0) *--at = '-';
    gt_append(b, at, digits + 20 - at);
}

/* The value of 1 to 18 decimal digits, or -1. */
static inline int64_t gt_natural(const uint8_t *at, const uint8_t *stop) {
    int64_t value = 0;
    if (at >= stop || stop - at > 18) return -1;
    for (; at < stop; at++) {
        if (*at < '0' || *at > '9') return -1;
        value = 10 * value + (*at - '0');
    }
    return value;
}

/* The first `byte` in [at, stop), or stop. */
static inline const uint8_t *gt_find(const uint8_t *at, const uint8_t *stop, uint8_t byte) {
    for (int i = 0; i < 8; i++, at++) if (at >= stop || *at == byte) return at < stop ? at : stop;
    const uint8_t *found = memchr(at, byte, stop - at);
    return found ? found : stop;
}

/* The place of GT among the keys of a FORMAT string, or -1; and the number of keys. */
static inline int64_t gt_format_keys(const uint8_t *at, const uint8_t *stop, int64_t *keys) {
    int64_t place = -1;
    for (*keys = 0;; at++) {
        const uint8_t *end = gt_find(at, stop, ':');
        if (place < 0 && end - at == 2 && at[0] == 'G' && at[1] == 'T') place = *keys;
        ++*keys;
        if ((at = end) == stop) return place;
    }
}

/* `text` holds the strings in order of first sight, each ended by a line feed. `slots` is an open-addressed table. */
typedef struct { size_t start, size; uint32_t id_plus_one; } gt_slot;
typedef struct { gt_buffer text; gt_slot *slots; size_t count, mask; } gt_interner;

static inline gt_slot *gt_slot_of(const gt_interner *t, const uint8_t *key, size_t size) {
    uint64_t hash = 0xCBF29CE484222325;
    for (size_t i = 0; i < size; i++) hash = (hash ^ key[i]) * 0x100000001B3;
    for (hash ^= hash >> 32;; hash++) {
        gt_slot *slot = t->slots + (hash & t->mask);
        if (!slot->id_plus_one || (slot->size == size && !memcmp(t->text.data + slot->start, key, size))) return slot;
    }
}

static inline uint32_t gt_intern(gt_interner *t, const uint8_t *key, size_t size) {
    if (2 * t->count >= t->mask && !t->text.failed) {
        gt_interner old = *t;
        t->mask = 4 * t->mask | 63;
        if (!(t->slots = calloc(t->mask + 1, sizeof(gt_slot)))) t->text.failed = 1;
        for (size_t i = 0; t->slots && old.slots && i <= old.mask; i++)
            if (old.slots[i].id_plus_one) *gt_slot_of(t, t->text.data + old.slots[i].start, old.slots[i].size) = old.slots[i];
        free(old.slots);
    }
    if (t->text.failed) return 0;
    gt_slot *slot = gt_slot_of(t, key, size);
    if (!slot->id_plus_one) {
        *slot = (gt_slot){t->text.size, size, (uint32_t)++t->count};
        gt_append_item(&t->text, key, key + size, '\n');
    }
    return slot->id_plus_one - 1;
}

#endif

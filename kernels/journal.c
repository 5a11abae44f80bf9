/* The checksums of a checkpoint's journal.
 * The NumPy definitions are in askde/_minimize/journal.py. */
#include "kernels.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>
#define CAN_FOLD
#endif

/* Entry [k][b] is the CRC-32 remainder of the byte b followed by k zero bytes. */
static uint32_t remainders[8][256];

static void tabulate(void)
{
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t remainder = byte;
        for (int zeros = 0; zeros < 8; zeros++) {
            for (int bit = 0; bit < 8; bit++)
                remainder = (remainder >> 1) ^ (remainder & 1 ? 0xEDB88320 : 0);
            remainders[zeros][byte] = remainder;
        }
    }
}

static uint32_t divided(uint32_t remainder, const uint8_t *bytes, size_t length)
{
    if (!remainders[0][1])
        tabulate();
    for (; length >= 8; bytes += 8, length -= 8) {
        uint32_t next = 0;
        for (int k = 0; k < 8; k++)
            next ^= remainders[7 - k][bytes[k] ^ (k < 4 ? (uint8_t)(remainder >> 8 * k) : 0)];
        remainder = next;
    }
    for (; length; bytes++, length--)
        remainder = (remainder >> 8) ^ remainders[0][*bytes ^ (uint8_t)remainder];
    return remainder;
}

#ifdef CAN_FOLD
__attribute__((target("pclmul"))) static inline __m128i fold(__m128i sum, __m128i by, __m128i next)
{
    return _mm_clmulepi64_si128(sum, by, 0x00) ^ _mm_clmulepi64_si128(sum, by, 0x11) ^ next;
}

/* The remainder of so many 16-byte `blocks`, which carry-less products first fold into one. */
__attribute__((target("pclmul"))) static uint32_t folded(const uint8_t *bytes, size_t blocks)
{
    /* x^(n - 32) and x^(n + 32) modulo the polynomial, bits reversed, to move n = 128 or 512. */
    const __m128i by_one = _mm_set_epi64x(0x0CCAA009E, 0x1751997D0);
    const __m128i by_four = _mm_set_epi64x(0x1C6E41596, 0x154442BD4);
    const __m128i *block = (const __m128i *)bytes;
    __m128i sum = _mm_loadu_si128(block) ^ _mm_cvtsi32_si128(-1);
    size_t done = 1;
    if (blocks >= 8) {
        /* Four sums, so that none waits for its own last product. */
        __m128i sums[] = {sum, _mm_loadu_si128(block + 1), _mm_loadu_si128(block + 2),
                          _mm_loadu_si128(block + 3)};
        for (done = 4; done + 4 <= blocks; done += 4)
            for (int k = 0; k < 4; k++)
                sums[k] = fold(sums[k], by_four, _mm_loadu_si128(block + done + k));
        sum = fold(fold(fold(sums[0], by_one, sums[1]), by_one, sums[2]), by_one, sums[3]);
    }
    for (; done < blocks; done++)
        sum = fold(sum, by_one, _mm_loadu_si128(block + done));
    return divided(0, (const uint8_t *)&sum, sizeof sum);
}
#endif

/* What zlib.crc32 gives, in a fraction of the time that calling it takes. */
static uint32_t checksum(const uint8_t *bytes, size_t length)
{
#ifdef CAN_FOLD
    if (length >= 32 && __builtin_cpu_supports("pclmul"))
        return ~divided(folded(bytes, length / 16), bytes + length / 16 * 16, length % 16);
#endif
    return ~divided(UINT32_MAX, bytes, length);
}

KERNEL(fingerprint_of)
{
    Array x;
    if (nargs != 1 || !read_array(args[0], NPY_DOUBLE, 1, &x))
        DEFER;
    return PyLong_FromUnsignedLong(checksum((const uint8_t *)x.bytes, x.size_in_bytes));
}

KERNEL(put_record)
{
    Index start, asked, first_id, equalities;
    double value;
    Array table = {{.reals = &value}, 1, 1, sizeof value};
    if (nargs != 7 || !PY_LITTLE_ENDIAN || !read_count(args[1], &start) ||
        !read_count(args[2], &asked) || !read_count(args[3], &first_id) ||
        !(PyLong_CheckExact(args[4]) || PyBytes_CheckExact(args[4])) ||
        !(read_real(args[5], &value) || read_array(args[5], NPY_DOUBLE, 2, &table)) ||
        !read_count(args[6], &equalities))
        DEFER;
    int overflow;
    bool has_points = PyBytes_CheckExact(args[4]);
    long long given = has_points ? 0 : PyLong_AsLongLongAndOverflow(args[4], &overflow);
    struct {
        int64_t asked, first_id, rows, columns;
        uint32_t fingerprint, equalities;
        int64_t point_bytes;
    } header = {asked, first_id, table.rows, table.columns, (uint32_t)given, (uint32_t)equalities,
                has_points ? PyBytes_GET_SIZE(args[4]) : 0};
    Py_buffer window;
    if (given != header.fingerprint || PyObject_GetBuffer(args[0], &window, PyBUF_WRITABLE) < 0) {
        PyErr_Clear();
        DEFER;
    }
    uint32_t trailer;
    Index middle = sizeof header + table.size_in_bytes, length = middle + header.point_bytes;
    Index end = start + length + sizeof trailer;
    bool fits = end <= window.len;
    if (fits) {
        uint8_t *record = (uint8_t *)window.buf + start;
        memmove(record + sizeof header, table.bytes, table.size_in_bytes);
        memcpy(record, &header, sizeof header);
        if (has_points)
            memcpy(record + middle, PyBytes_AS_STRING(args[4]), header.point_bytes);
        trailer = checksum(record, length);
        memcpy(record + length, &trailer, sizeof trailer);
    }
    PyBuffer_Release(&window);
    return PyLong_FromSsize_t(fits ? end : 0);
}

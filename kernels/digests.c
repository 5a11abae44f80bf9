/* Telling repeated points. The NumPy definition is in askde/space/digests.py. */
#include "kernels.h"

KERNEL(digests_of)
{
    Array x, digests;
    if (nargs != 1 || !read_array(args[0], NPY_DOUBLE, 2, &x))
        DEFER;
    PyObject *result = new_vector(NPY_UINT64, x.rows, &digests);
    const uint64_t multiplier = 0x9E3779B97F4A7C15;
    /* Horner's rule in four interleaved chains, so that none waits for its own last product. */
    const uint64_t fourth = multiplier * multiplier * multiplier * multiplier;
    for (Index i = 0; result && i < x.rows; i++) {
        uint64_t chains[4] = {0}, digest = 0;
        for (Index j = x.columns - 1; j >= 0; j--) {
            double entry = x.reals[i * x.columns + j] + 0.0;
            uint64_t bits;
            memcpy(&bits, &entry, sizeof bits);
            chains[j & 3] = chains[j & 3] * fourth + (bits ^ bits >> 32);
        }
        for (int k = 3; k >= 0; k--)
            digest = (digest + chains[k]) * multiplier;
        ((uint64_t *)digests.bytes)[i] = digest;
    }
    return result;
}

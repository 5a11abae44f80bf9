/* One trial out, and one result back. The NumPy definitions are in askde/_core/pending.py. */
#include "kernels.h"

enum { PENDING, TOLD };

KERNEL(row_copy)
{
    Array x, copy;
    Index row;
    if (nargs != 2 || !read_array(args[0], NPY_DOUBLE, 2, &x) || !read_count(args[1], &row) ||
        row >= x.rows)
        DEFER;
    PyObject *result = new_vector(NPY_DOUBLE, x.columns, &copy);
    if (result)
        memcpy(copy.reals, x.reals + row * x.columns, copy.size_in_bytes);
    return result;
}

KERNEL(mark_told)
{
    Array status, outcomes;
    Index row;
    double cost;
    if (nargs != 4 || !write_array(args[0], NPY_INT8, 1, &status) ||
        !write_array(args[1], NPY_CDOUBLE, 1, &outcomes) || !read_count(args[2], &row) ||
        row >= status.rows || row >= outcomes.rows || !read_real(args[3], &cost))
        DEFER;
    if (status.bytes[row] != PENDING)
        Py_RETURN_FALSE;
    status.bytes[row] = TOLD;
    outcomes.outcomes[row] = (Outcome){0.0, cost};
    Py_RETURN_TRUE;
}

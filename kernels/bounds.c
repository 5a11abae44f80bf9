/* Finding and mending what crossed a bound.
 * The NumPy definitions are in askde/algorithms/population/repairs.py. */
#include "kernels.h"

/* Coordinates are screened this many at a time. */
#define STRETCH 32

static inline uint64_t magnitude_bits(double x)
{
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits & INT64_MAX;
}

/* Magnitudes, NaN above all, are ordered as their bits are, and integer loops vectorise. */
static inline bool any_beyond(const double *x, Index count, double limit)
{
    uint64_t borrows = 0;
    for (Index j = 0; j < count; j++)
        borrows |= magnitude_bits(limit) - magnitude_bits(x[j]);
    return borrows >> 63;
}

/* List the flat indices of what is not within its bounds; NULL if memory runs out. */
VECTORISED static Index *find_outside(Array x, const double *lower, const double *upper,
                                      double inner_wall, Index *count)
{
    Index room = 16 * STRETCH, found = 0, *where = PyMem_New(Index, room);
    for (Index start = 0; where && start < x.rows * x.columns; start += x.columns)
        for (Index first = 0; first < x.columns; first += STRETCH) {
            const double *point = x.reals + start;
            Index end = first + STRETCH < x.columns ? first + STRETCH : x.columns;
            if (!any_beyond(point + first, end - first, inner_wall))
                continue;
            if (found + STRETCH > room) {
                Index *larger = PyMem_Realloc(where, (room *= 2) * sizeof(Index));
                if (!larger) {
                    PyMem_Free(where);
                    return NULL;
                }
                where = larger;
            }
            for (Index j = first; j < end; j++) {
                where[found] = start + j;
                found += !((point[j] >= lower[j]) & (point[j] <= upper[j]));
            }
        }
    *count = found;
    return where;
}

KERNEL(crossings)
{
    Array x, origins, lower, upper, where, values, starts, bounds;
    double inner_wall;
    if (nargs != 5 || !read_array(args[0], NPY_DOUBLE, 2, &x) ||
        !read_matrix(args[1], x.rows, x.columns, &origins) ||
        !read_vector(args[2], NPY_DOUBLE, x.columns, &lower) ||
        !read_vector(args[3], NPY_DOUBLE, x.columns, &upper) || !read_real(args[4], &inner_wall) ||
        !(inner_wall > 0.0))
        DEFER;
    for (Index j = 0; j < x.columns; j++)
        if (!(lower.reals[j] <= -inner_wall && upper.reals[j] >= inner_wall))
            DEFER;
    Index count, *found = find_outside(x, lower.reals, upper.reals, inner_wall, &count);
    if (!found)
        return PyErr_NoMemory();
    bool numbers = true;
    for (Index i = 0; i < count; i++)
        numbers &= !isnan(x.reals[found[i]]);
    if (!count || !numbers) {
        PyMem_Free(found);
        if (!numbers)
            DEFER;
        Py_RETURN_NONE;
    }
    PyObject *made[] = {
        new_vector(NPY_INTP, count, &where), new_vector(NPY_DOUBLE, count, &values),
        new_vector(NPY_DOUBLE, count, &starts), new_vector(NPY_DOUBLE, count, &bounds)};
    if (!all_made(made, 4)) {
        PyMem_Free(found);
        return NULL;
    }
    for (Index i = 0; i < count; i++) {
        Index flat = where.indices[i] = found[i], column = flat % x.columns;
        values.reals[i] = x.reals[flat];
        starts.reals[i] = origins.reals[flat];
        bounds.reals[i] = clipped(x.reals[flat], lower.reals[column], upper.reals[column]);
    }
    PyMem_Free(found);
    return Py_BuildValue("NNNN", made[0], made[1], made[2], made[3]);
}

KERNEL(put_within)
{
    Array x, where, values, lower, upper;
    if (nargs != 5 || !write_array(args[0], NPY_DOUBLE, 2, &x) ||
        !read_indices(args[1], x.rows * x.columns, &where) ||
        !read_vector(args[2], NPY_DOUBLE, where.rows, &values) ||
        !read_vector(args[3], NPY_DOUBLE, x.columns, &lower) ||
        !read_vector(args[4], NPY_DOUBLE, x.columns, &upper) || overlap(x, where) ||
        overlap(x, values))
        DEFER;
    for (Index i = 0; i < where.rows; i++) {
        Index flat = where.indices[i], column = flat % x.columns;
        x.reals[flat] = clipped(values.reals[i], lower.reals[column], upper.reals[column]);
    }
    Py_RETURN_NONE;
}

KERNEL(land)
{
    Array x, where, origins, bounds, lower, upper, step;
    if (nargs != 7 || !write_array(args[0], NPY_DOUBLE, 2, &x) ||
        !read_indices(args[1], x.rows * x.columns, &where) ||
        !read_vector(args[2], NPY_DOUBLE, where.rows, &origins) ||
        !read_vector(args[3], NPY_DOUBLE, where.rows, &bounds) ||
        !read_vector(args[4], NPY_DOUBLE, x.columns, &lower) ||
        !read_vector(args[5], NPY_DOUBLE, x.columns, &upper) ||
        !read_vector(args[6], NPY_DOUBLE, x.columns, &step) || overlap(x, where) ||
        overlap(x, origins) || overlap(x, bounds))
        DEFER;
    for (Index i = 0; i < where.rows; i++) {
        Index flat = where.indices[i], column = flat % x.columns;
        double origin = origins.reals[i], bound = bounds.reals[i];
        bool near = fabs(bound - origin) <= 0.5 * (upper.reals[column] - lower.reals[column]);
        x.reals[flat] = near && step.reals[column] == 0.0 ? bound : 0.5 * (origin + bound);
    }
    Py_RETURN_NONE;
}

static inline bool is_grounded(Array origins, Array lower, Array upper, Array step, Index j)
{
    double first = origins.reals[j];
    bool shared = (first == lower.reals[j] || first == upper.reals[j]) && step.reals[j] == 0.0;
    for (Index k = 1; shared && k < 6; k++)
        shared = origins.reals[k * (origins.rows - 1) / 5 * origins.columns + j] == first;
    return shared;
}

KERNEL(grounded)
{
    Array origins, lower, upper, step, columns;
    if (nargs != 4 || !read_array(args[0], NPY_DOUBLE, 2, &origins) || !origins.rows ||
        !read_vector(args[1], NPY_DOUBLE, origins.columns, &lower) ||
        !read_vector(args[2], NPY_DOUBLE, origins.columns, &upper) ||
        !read_vector(args[3], NPY_DOUBLE, origins.columns, &step))
        DEFER;
    Index count = 0;
    for (Index j = 0; j < origins.columns; j++)
        count += is_grounded(origins, lower, upper, step, j);
    if (!count)
        Py_RETURN_NONE;
    PyObject *made = new_vector(NPY_INTP, count, &columns);
    for (Index j = 0, found = 0; made && j < origins.columns; j++)
        if (is_grounded(origins, lower, upper, step, j))
            columns.indices[found++] = j;
    return made;
}

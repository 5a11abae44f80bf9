/* Random members. The NumPy definitions are in askde/algorithms/population/draws.py. */
#include "kernels.h"

KERNEL(below)
{
    bitgen_t *generator;
    Index count, end;
    Array drawn;
    if (nargs != 3 || !read_generator(args[0], &generator) || !read_count(args[1], &end) ||
        !read_count(args[2], &count))
        DEFER;
    PyObject *result = new_vector(NPY_INTP, count, &drawn);
    for (Index i = 0; i < drawn.rows; i++)
        drawn.indices[i] = (Index)(next_uniform(generator) * (double)end);
    return result;
}

/* Add one to each number that is not below its counterpart in `taken`. */
static void step_over(Index *numbers, const Index *taken, Index count)
{
    for (Index i = 0; i < count; i++)
        numbers[i] += numbers[i] >= taken[i];
}

KERNEL(distinct)
{
    bitgen_t *generator;
    Index size, count, extra;
    Array excluded, chosen;
    if (nargs != 5 || !read_generator(args[0], &generator) || !read_count(args[1], &size) ||
        !read_array(args[2], NPY_INTP, 1, &excluded) || !read_count(args[3], &count) ||
        !read_count(args[4], &extra) || count < 1 || count >= size)
        DEFER;
    Index trials = excluded.rows;
    PyObject *result = new_matrix(NPY_INTP, count, trials, &chosen);
    if (!result)
        return NULL;
    for (Index row = 0; row < count; row++) {
        double span = (double)(size - 1 - row + (row == count - 1 ? extra : 0));
        for (Index i = 0; i < trials; i++)
            chosen.indices[row * trials + i] = (Index)(next_uniform(generator) * span);
    }
    for (Index row = count - 1; row >= 0; row--) {
        Index *numbers = chosen.indices + row * trials;
        for (Index earlier = row - 1; earlier >= 0; earlier--)
            step_over(numbers, chosen.indices + earlier * trials, trials);
        step_over(numbers, excluded.indices, trials);
    }
    return result;
}

#define MOST_DRAWS 16

/* The number of `ends` that are at or below `tick`. */
static Index owner_of(double tick, const double *ends, Index count)
{
    const double *first = ends;
    /* Written without a branch, which random ticks would mispredict. */
    for (; count > 1; count -= count / 2)
        first += (first[count / 2 - 1] <= tick) * (count / 2);
    return first - ends + (*first <= tick);
}

KERNEL(weighted)
{
    bitgen_t *generator;
    Index size, count;
    Array widths, excluded, chosen;
    if (nargs != 5 || !read_generator(args[0], &generator) ||
        !read_array(args[1], NPY_DOUBLE, 1, &widths) || !read_count(args[2], &size) ||
        size > widths.rows || !read_indices(args[3], size, &excluded) ||
        !read_count(args[4], &count) || count < 1 || count >= size || count > MOST_DRAWS)
        DEFER;
    double *ends = PyMem_New(double, widths.rows), sum = 0.0;
    if (!ends)
        return PyErr_NoMemory();
    /* Whole widths with a sum below 2^52 make every step exact, and so every draw an index. */
    bool exact = true;
    for (Index i = 0; i < widths.rows; i++) {
        double width = widths.reals[i];
        ends[i] = sum += width;
        exact = exact && width >= 1.0 && sum < 0x1p52 && width == (double)(int64_t)width;
    }
    if (!exact) {
        PyMem_Free(ends);
        DEFER;
    }
    Index trials = excluded.rows;
    PyObject *result = new_matrix(NPY_INTP, count, trials, &chosen);
    for (Index row = 0; row < chosen.rows; row++)
        for (Index i = 0; i < trials; i++) {
            Index taken[MOST_DRAWS] = {excluded.indices[i]};
            double free = ends[(row == count - 1 ? widths.rows : size) - 1];
            free -= widths.reals[taken[0]];
            for (Index earlier = 0; earlier < row; earlier++) {
                Index member = chosen.indices[earlier * trials + i];
                free -= widths.reals[member];
                for (Index place = 0; place <= earlier; place++) {
                    Index held = taken[place];
                    taken[place] = held < member ? held : member;
                    member = held < member ? member : held;
                }
                taken[earlier + 1] = member;
            }
            double tick = (double)(int64_t)(next_uniform(generator) * free);
            for (Index place = 0; place <= row; place++) {
                double width = widths.reals[taken[place]];
                tick += width * (tick >= ends[taken[place]] - width);
            }
            chosen.indices[row * trials + i] = owner_of(tick, ends, widths.rows);
        }
    PyMem_Free(ends);
    return result;
}

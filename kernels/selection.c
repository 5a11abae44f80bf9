/* Outcomes, and who survives. The NumPy definitions are in askde/algorithms: common/outcomes.py and
 * population/slots.py. */
#include "kernels.h"

#define LARGEST 1e300

KERNEL(plain_outcomes)
{
    Array values, made;
    if (nargs != 1 || !read_array(args[0], NPY_DOUBLE, 1, &values))
        DEFER;
    PyObject *result = new_vector(NPY_CDOUBLE, values.rows, &made);
    for (Index i = 0; i < made.rows; i++) {
        double value = values.reals[i];
        made.outcomes[i] = value < INFINITY ? (Outcome){0.0, clipped(value, -LARGEST, LARGEST)}
                                            : (Outcome){INFINITY, 0.0};
    }
    return result;
}

KERNEL(copy_rows)
{
    Array target, places, source, rows = {0};
    if (nargs != 4 || !write_array(args[0], NPY_DOUBLE, 2, &target) ||
        !read_indices(args[1], target.rows, &places) ||
        !read_array(args[2], NPY_DOUBLE, 2, &source) || source.columns != target.columns ||
        !(args[3] == Py_None || read_indices(args[3], source.rows, &rows)) ||
        (args[3] == Py_None ? source : rows).rows != places.rows || overlap(target, source) ||
        overlap(target, places) || overlap(target, rows))
        DEFER;
    size_t length = target.columns * sizeof(double);
    for (Index i = 0; i < places.rows; i++) {
        Index row = rows.rows ? rows.indices[i] : i;
        memcpy(target.bytes + places.indices[i] * length, source.bytes + row * length, length);
    }
    Py_RETURN_NONE;
}

static inline bool has_nan(Outcome outcome)
{
    return isnan(outcome.violation) | isnan(outcome.value);
}

KERNEL(one_to_one)
{
    Array held, slots, told, parents, improved, beaten, winners, won;
    if (nargs != 3 || !write_array(args[0], NPY_CDOUBLE, 1, &held) ||
        !read_indices(args[1], held.rows, &slots) ||
        !read_vector(args[2], NPY_CDOUBLE, slots.rows, &told) || overlap(held, told) ||
        overlap(held, slots))
        DEFER;
    Index gains = 0, wins = 0;
    for (Index i = 0; i < slots.rows; i++) {
        Outcome parent = held.outcomes[slots.indices[i]];
        if (has_nan(parent) || has_nan(told.outcomes[i]))
            DEFER;
        gains += is_better(told.outcomes[i], parent);
        wins += !is_better(parent, told.outcomes[i]);
    }
    PyObject *made[] = {
        new_vector(NPY_CDOUBLE, slots.rows, &parents), new_vector(NPY_BOOL, slots.rows, &improved),
        new_vector(NPY_INTP, gains, &beaten),         new_vector(NPY_INTP, wins, &winners),
        new_vector(NPY_INTP, wins, &won),
    };
    if (!all_made(made, 5))
        return NULL;
    for (Index i = 0, gain = 0, win = 0; i < slots.rows; i++) {
        Outcome parent = parents.outcomes[i] = held.outcomes[slots.indices[i]];
        improved.flags[i] = is_better(told.outcomes[i], parent);
        /* Each place is written until it is earned, since a branch on a win cannot be predicted. */
        if (gain < gains)
            beaten.indices[gain] = slots.indices[i];
        if (win < wins)
            winners.indices[win] = i;
        gain += improved.flags[i];
        win += !is_better(parent, told.outcomes[i]);
    }
    for (Index win = 0; win < wins; win++) {
        won.indices[win] = slots.indices[winners.indices[win]];
        held.outcomes[won.indices[win]] = told.outcomes[winners.indices[win]];
    }
    return Py_BuildValue("NNNNN", made[0], made[1], made[2], made[3], made[4]);
}

/* Up to this many members, counting who is ahead beats a sort, whose branches cannot be predicted. */
#define MOST_COUNTED 160

VECTORISED static Index count_lower(const double *values, Index count, double value)
{
    int64_t lower = 0;
    for (Index i = 0; i < count; i++)
        lower += values[i] < value;
    return lower;
}

KERNEL(ranked)
{
    Array held, order;
    double values[MOST_COUNTED];
    bool feasible = true;
    if (nargs != 1 || !read_array(args[0], NPY_CDOUBLE, 1, &held) || held.rows > MOST_COUNTED)
        DEFER;
    for (Index i = 0; i < held.rows; i++) {
        if (has_nan(held.outcomes[i]))
            DEFER;
        feasible &= held.outcomes[i].violation == 0.0;
        values[i] = held.outcomes[i].value;
    }
    PyObject *made = new_vector(NPY_INTP, held.rows, &order);
    for (Index i = 0; made && i < held.rows; i++)
        order.indices[i] = -1;
    for (Index i = 0; made && i < held.rows; i++) {
        Index place = feasible ? count_lower(values, held.rows, values[i]) : 0;
        for (Index j = 0; !feasible && j < held.rows; j++)
            place += is_better(held.outcomes[j], held.outcomes[i]);
        while (order.indices[place] >= 0) /* ties keep their order */
            place++;
        order.indices[place] = i;
    }
    return made;
}

/* Parameter control and the choice among mutations.
 * The NumPy definitions are in askde/algorithms/de, under control/ and strategy/.
 */
#include "kernels.h"

KERNEL(scattered)
{
    Array draws, centres = {0};
    double centre = 0.0, low;
    if (nargs != 3 || !write_array(args[0], NPY_DOUBLE, 1, &draws) || !read_real(args[2], &low) ||
        !(read_real(args[1], &centre) || read_vector(args[1], NPY_DOUBLE, draws.rows, &centres)) ||
        overlap(draws, centres))
        DEFER;
    for (Index i = 0; i < draws.rows; i++)
        draws.reals[i] =
            clipped(draws.reals[i] * 0.1 + (centres.rows ? centres.reals[i] : centre), low, 1.0);
    return Py_NewRef(args[0]);
}

/* Return a list of `count` vectors: the rows that hold each number. */
static PyObject *rows_by_number(Array numbers, Index count)
{
    PyObject *list = PyList_New(count);
    for (Index number = 0; list && number < count; number++) {
        Array rows;
        Index size = 0;
        for (Index i = 0; i < numbers.rows; i++)
            size += numbers.indices[i] == number;
        PyObject *vector = new_vector(NPY_INTP, size, &rows);
        if (!vector) {
            Py_DECREF(list);
            return NULL;
        }
        for (Index i = 0, found = 0; found < size; i++) {
            rows.indices[found] = i;
            found += numbers.indices[i] == number;
        }
        PyList_SET_ITEM(list, number, vector);
    }
    return list;
}

KERNEL(dealt)
{
    Array shares, order, strategies;
    double offset;
    if (nargs != 3 || !read_array(args[0], NPY_DOUBLE, 1, &shares) || !shares.rows ||
        !read_array(args[1], NPY_INTP, 1, &order) || !read_real(args[2], &offset) || isnan(offset))
        DEFER;
    for (Index k = 0; k < shares.rows; k++)
        if (!(shares.reals[k] >= 0.0))
            DEFER;
    PyObject *numbers = new_vector(NPY_INTP, order.rows, &strategies);
    if (!numbers)
        return NULL;
    for (Index i = 0; i < order.rows; i++) {
        double pointer = ((double)order.indices[i] + offset) / (double)order.rows, end = 0.0;
        strategies.indices[i] = 0;
        for (Index k = 0; k < shares.rows - 1; k++)
            strategies.indices[i] += (end += shares.reals[k]) <= pointer;
    }
    PyObject *made[] = {numbers, rows_by_number(strategies, shares.rows)};
    return all_made(made, 2) ? Py_BuildValue("NN", made[0], made[1]) : NULL;
}

KERNEL(areas)
{
    Array outcomes, strategies, weights, areas;
    Index count;
    if (nargs != 4 || !read_count(args[3], &count) || count > 1024 ||
        !read_array(args[0], NPY_CDOUBLE, 1, &outcomes) || !outcomes.rows ||
        !read_indices(args[1], count, &strategies) || strategies.rows != outcomes.rows ||
        !read_vector(args[2], NPY_DOUBLE, outcomes.rows, &weights))
        DEFER;
    /* A row for each level, and one for what lies below the level at hand. */
    double *table = PyMem_Calloc(outcomes.rows + 1, count * sizeof(double));
    if (!table)
        return PyErr_NoMemory();
    Index levels = 0;
    for (Index first = 0, end; first < outcomes.rows; first = end, levels++) {
        Outcome level = outcomes.outcomes[first];
        double weight = weights.reals[first];
        for (end = first + 1; end < outcomes.rows && is_equal(outcomes.outcomes[end], level); end++)
            weight += weights.reals[end];
        for (Index i = first; i < end; i++)
            table[levels * count + strategies.indices[i]] += weight / (double)(end - first);
    }
    double *below = table + levels * count;
    for (Index level = levels - 1; level >= 0; level--) {
        double *own = table + level * count, all = 0.0;
        for (Index k = 0; k < count; k++)
            all += own[k];
        for (Index k = 0; k < count; k++) {
            double others = all - own[k];
            below[k] += others;
            own[k] *= below[k] - 0.5 * others;
        }
    }
    PyObject *result = new_vector(NPY_DOUBLE, count, &areas);
    for (Index k = 0; k < areas.rows; k++) {
        areas.reals[k] = table[k];
        for (Index level = 1; level < levels; level++)
            areas.reals[k] += table[level * count + k];
    }
    PyMem_Free(table);
    return result;
}

KERNEL(further_uses)
{
    Array bonuses, credits, uses;
    if (nargs != 2 || !read_array(args[0], NPY_DOUBLE, 1, &bonuses) ||
        !read_array(args[1], NPY_DOUBLE, 1, &credits) || !credits.rows)
        DEFER;
    /* With falling bonuses, the best scores can be picked one after another. */
    const double *bonus = bonuses.reals;
    for (Index i = 0; i < bonuses.rows; i++)
        if (!isfinite(bonus[i]) || (i && bonus[i] > bonus[i - 1]))
            DEFER;
    for (Index k = 0; k < credits.rows; k++)
        if (!isfinite(credits.reals[k]))
            DEFER;
    PyObject *result = new_vector(NPY_INTP, credits.rows, &uses);
    if (!result)
        return NULL;
    Index *used = memset(uses.bytes, 0, uses.size_in_bytes);
    for (Index pick = 0; pick < bonuses.rows; pick++) {
        Index best = 0;
        for (Index k = 1; k < credits.rows; k++) {
            double score = bonus[used[k]] + credits.reals[k];
            double top = bonus[used[best]] + credits.reals[best];
            if (score > top || (score == top && used[k] < used[best]))
                best = k;
        }
        used[best]++;
    }
    return result;
}

KERNEL(remembered)
{
    Array rates, dates, cr, chosen, kept_rates, kept_dates;
    Index today, period;
    if (nargs != 6 || !read_array(args[0], NPY_DOUBLE, 1, &rates) ||
        !read_vector(args[1], NPY_INTP, rates.rows, &dates) ||
        !read_array(args[2], NPY_DOUBLE, 1, &cr) ||
        !read_vector(args[3], NPY_BOOL, cr.rows, &chosen) || !read_count(args[4], &today) ||
        !read_count(args[5], &period))
        DEFER;
    Index old = 0, fresh = 0;
    for (Index i = 0; i < dates.rows; i++) {
        if (i && dates.indices[i] < dates.indices[i - 1])
            DEFER;
        old += dates.indices[i] <= today - period;
    }
    for (Index i = 0; i < cr.rows; i++)
        fresh += chosen.flags[i] != 0;
    Index kept = rates.rows - old;
    PyObject *made[] = {new_vector(NPY_DOUBLE, kept + fresh, &kept_rates),
                        new_vector(NPY_INTP, kept + fresh, &kept_dates)};
    if (!all_made(made, 2))
        return NULL;
    memcpy(kept_rates.reals, rates.reals + old, kept * sizeof(double));
    memcpy(kept_dates.indices, dates.indices + old, kept * sizeof(Index));
    for (Index i = 0; kept < kept_rates.rows; i++) {
        kept_rates.reals[kept] = cr.reals[i];
        kept_dates.indices[kept] = today;
        kept += chosen.flags[i] != 0;
    }
    return Py_BuildValue("NN", made[0], made[1]);
}

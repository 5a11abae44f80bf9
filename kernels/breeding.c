/* Mutation and crossover. The NumPy definitions are in askde/algorithms/de: mutation/steps.py and
 * crossover/crossovers.py. */
#include "kernels.h"

#define MOST_TERMS 16

/* One point for each trial: rows of the pool, the rows of a matrix, or one point for all. */
typedef struct {
    const double *points;
    const Index *rows;
    Index stride;
} Term;

static bool read_term(PyObject *object, Array pool, Index trials, Term *term)
{
    Array array;
    if (read_indices(object, pool.rows, &array) && array.rows == trials)
        *term = (Term){pool.reals, array.indices, pool.columns};
    else if (read_matrix(object, trials, pool.columns, &array))
        *term = (Term){array.reals, NULL, pool.columns};
    else if (read_vector(object, NPY_DOUBLE, pool.columns, &array))
        *term = (Term){array.reals, NULL, 0};
    else
        return false;
    return true;
}

static inline const double *point_of(const Term *term, Index trial)
{
    return term->points + term->stride * (term->rows ? term->rows[trial] : trial);
}

VECTORISED static void fill_mutants(Array mutants, Term base, const double *f, const Term *terms,
                                    Py_ssize_t count)
{
    Index d = mutants.columns;
    for (Index i = 0; i < mutants.rows; i++) {
        double *restrict mutant = mutants.reals + i * d, factor = f[i];
        const double *start = point_of(&base, i), *a = point_of(&terms[0], i);
        /* The common sums have one loop each, which reads all their points side by side. */
        if (count == 2 && terms[1].points) {
            const double *b = point_of(&terms[1], i);
            for (Index j = 0; j < d; j++)
                mutant[j] = (a[j] - b[j]) * factor + start[j];
        } else if (count == 4 && terms[1].points && terms[2].points && terms[3].points) {
            const double *b = point_of(&terms[1], i), *c = point_of(&terms[2], i);
            const double *e = point_of(&terms[3], i);
            for (Index j = 0; j < d; j++)
                mutant[j] = (a[j] - b[j] + c[j] - e[j]) * factor + start[j];
        } else {
            memcpy(mutant, a, d * sizeof(double));
            for (Py_ssize_t k = 1; k < count; k++) {
                if (!terms[k].points)
                    continue;
                const double *term = point_of(&terms[k], i);
                for (Index j = 0; j < d; j++)
                    mutant[j] = k % 2 ? mutant[j] - term[j] : mutant[j] + term[j];
            }
            for (Index j = 0; j < d; j++)
                mutant[j] = mutant[j] * factor + start[j];
        }
    }
}

KERNEL(moved)
{
    Array pool, f, mutants;
    Term base, terms[MOST_TERMS];
    Py_ssize_t count = nargs - 3;
    if (count < 2 || count > MOST_TERMS || !read_array(args[0], NPY_DOUBLE, 2, &pool) ||
        !read_array(args[2], NPY_DOUBLE, 2, &f) || f.columns != 1 ||
        !read_term(args[1], pool, f.rows, &base))
        DEFER;
    for (Py_ssize_t k = 0; k < count; k++)
        if (k && args[3 + k] == Py_None)
            terms[k].points = NULL;
        else if (!read_term(args[3 + k], pool, f.rows, &terms[k]))
            DEFER;
    PyObject *result = new_matrix(NPY_DOUBLE, f.rows, pool.columns, &mutants);
    fill_mutants(mutants, base, f.reals, terms, count);
    return result;
}

VECTORISED static void blend(double *restrict trial, const double *parent, const uint16_t *luck,
                             int32_t limit, Index d)
{
    for (Index j = 0; j < d; j++) {
        /* A shift makes the 0 or 1, as a comparison would keep the loop from vectorising. */
        int32_t from_mutant = (uint32_t)((luck[j] >> 1) - limit) >> 31;
        trial[j] = (trial[j] - parent[j]) * from_mutant + parent[j];
    }
}

KERNEL(binomial)
{
    bitgen_t *generator;
    Array mutants, parents, rates;
    if (nargs != 5 || !read_generator(args[0], &generator) ||
        !write_array(args[1], NPY_DOUBLE, 2, &mutants) || !mutants.size_in_bytes ||
        !read_matrix(args[2], mutants.rows, mutants.columns, &parents) ||
        !read_vector(args[3], NPY_DOUBLE, mutants.rows, &rates) || !PyBool_Check(args[4]) ||
        overlap(mutants, parents) || overlap(mutants, rates))
        DEFER;
    for (Index i = 0; i < rates.rows; i++)
        if (!(rates.reals[i] >= 0.0 && rates.reals[i] <= 1.0))
            DEFER;
    Index d = mutants.columns, words = (mutants.rows * d + 3) / 4;
    uint16_t *bits = PyMem_New(uint16_t, 4 * words);
    if (!bits)
        return PyErr_NoMemory();
    for (Index word = 0; word < words; word++) {
        uint64_t raw = generator->next_raw(generator->state);
        memcpy(bits + 4 * word, &raw, sizeof raw);
    }
    bool forces = args[4] == Py_True;
    for (Index i = 0; i < mutants.rows; i++) {
        double *trial = mutants.reals + i * d;
        const double *parent = parents.reals + i * d;
        Index forced = forces ? (Index)(next_uniform(generator) * (double)d) : 0;
        double forced_value = (trial[forced] - parent[forced]) + parent[forced];
        blend(trial, parent, bits + i * d, (int32_t)(rates.reals[i] * 32768.0), d);
        if (forces)
            trial[forced] = forced_value;
    }
    PyMem_Free(bits);
    return Py_NewRef(args[1]);
}

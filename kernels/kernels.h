/* What every kernel shares.
 *
 * A kernel is the C implementation of the NumPy function of the same name, which is its definition:
 *
 * - It gives the same bits. So it uses only +, -, *, / and comparisons, in the same order, and
 *   leaves functions such as tan, and sums whose order is NumPy's choice, to NumPy.
 * - It draws the same random numbers from the same generator.
 * - It checks every type, shape and index first. If one is not as expected it has changed nothing
 *   yet, and DEFERs to the NumPy function, which copes or raises the error.
 */
#ifndef ASKDE_KERNELS_H
#define ASKDE_KERNELS_H

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define NPY_NO_DEPRECATED_API NPY_1_7_API_VERSION
#define PY_ARRAY_UNIQUE_SYMBOL askde_array_api
#ifndef ASKDE_IMPORTS_NUMPY
#define NO_IMPORT_ARRAY
#endif
#include <numpy/arrayobject.h>
#include <numpy/random/bitgen.h>

#include <float.h>
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#if FLT_EVAL_METHOD != 0 && FLT_EVAL_METHOD != 16
#error "doubles are computed at another precision than NumPy's"
#endif

/* Compiles a function twice; the loader picks the wider vectors if the processor has them. */
#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define VECTORISED
#endif

#define EACH_KERNEL(DO) \
    DO(plain_outcomes)  \
    DO(row_copy)        \
    DO(mark_told)       \
    DO(below)           \
    DO(distinct)        \
    DO(weighted)        \
    DO(copy_rows)       \
    DO(moved)           \
    DO(binomial)        \
    DO(scattered)       \
    DO(dealt)           \
    DO(areas)           \
    DO(further_uses)    \
    DO(remembered)      \
    DO(one_to_one)      \
    DO(ranked)          \
    DO(crossings)       \
    DO(put_within)      \
    DO(land)            \
    DO(grounded)        \
    DO(digests_of)      \
    DO(fingerprint_of)  \
    DO(put_record)

#define KERNEL(name) \
    PyObject *kernel_##name(PyObject *original, PyObject *const *args, Py_ssize_t nargs)
#define DECLARE(name) KERNEL(name);
EACH_KERNEL(DECLARE)

#define DEFER return PyObject_Vectorcall(original, args, nargs, NULL)

typedef npy_intp Index;

typedef struct {
    double violation, value;
} Outcome;

static inline bool is_better(Outcome a, Outcome b)
{
    return (a.violation < b.violation) | ((a.violation == b.violation) & (a.value < b.value));
}

static inline bool is_equal(Outcome a, Outcome b)
{
    return (a.violation == b.violation) & (a.value == b.value);
}

/* A C-contiguous array. A vector has one column. */
typedef struct {
    union {
        char *bytes;
        double *reals;
        Index *indices;
        Outcome *outcomes;
        npy_bool *flags;
    };
    Index rows, columns, size_in_bytes;
} Array;

static inline Array view_of(PyObject *object)
{
    PyArrayObject *array = (PyArrayObject *)object;
    Index rows = PyArray_DIM(array, 0);
    Index columns = PyArray_NDIM(array) == 2 ? PyArray_DIM(array, 1) : 1;
    return (Array){{PyArray_BYTES(array)}, rows, columns, rows * columns * PyArray_ITEMSIZE(array)};
}

/* Each read_ and write_ tells whether the object is of that kind, and sets no Python error. */

static inline bool read_array(PyObject *object, int type, int dimensions, Array *array)
{
    PyArrayObject *given = (PyArrayObject *)object;
    if (!PyArray_CheckExact(object) || PyArray_TYPE(given) != type ||
        PyArray_NDIM(given) != dimensions || !PyArray_ISCARRAY_RO(given))
        return false;
    *array = view_of(object);
    return true;
}

static inline bool write_array(PyObject *object, int type, int dimensions, Array *array)
{
    return read_array(object, type, dimensions, array) &&
           PyArray_ISWRITEABLE((PyArrayObject *)object);
}

static inline bool read_vector(PyObject *object, int type, Index length, Array *array)
{
    return read_array(object, type, 1, array) && array->rows == length;
}

static inline bool read_matrix(PyObject *object, Index rows, Index columns, Array *array)
{
    return read_array(object, NPY_DOUBLE, 2, array) && array->rows == rows &&
           array->columns == columns;
}

static inline bool all_below(Array indices, Index end)
{
    bool inside = true;
    for (Index i = 0; i < indices.rows * indices.columns; i++)
        inside &= (size_t)indices.indices[i] < (size_t)end;
    return inside;
}

/* A vector of indices from 0 to just below `end`. */
static inline bool read_indices(PyObject *object, Index end, Array *array)
{
    return read_array(object, NPY_INTP, 1, array) && all_below(*array, end);
}

/* An int from 0 to 2^30 - 1, so that the sum of two cannot overflow. */
static inline bool read_count(PyObject *object, Index *count)
{
    int overflow;
    if (!PyLong_CheckExact(object))
        return false;
    *count = PyLong_AsLongAndOverflow(object, &overflow);
    return *count >= 0 && *count < 1 << 30;
}

static inline bool read_real(PyObject *object, double *real)
{
    if (!PyFloat_Check(object))
        return false;
    *real = PyFloat_AS_DOUBLE(object);
    return true;
}

bool read_generator(PyObject *object, bitgen_t **generator);

static inline bool overlap(Array a, Array b)
{
    uintptr_t first = (uintptr_t)a.bytes, second = (uintptr_t)b.bytes;
    return first < second + b.size_in_bytes && second < first + a.size_in_bytes;
}

/* What Generator.random gives next. */
static inline double next_uniform(bitgen_t *generator)
{
    return generator->next_double(generator->state);
}

/* As np.minimum(np.maximum(x, low), high), but for the sign of a zero at a bound of zero. */
static inline double clipped(double x, double low, double high)
{
    if (isnan(x))
        return x;
    x = low <= x ? x : low;
    return x > high || isnan(high) ? high : x;
}

static inline PyObject *new_vector(int type, Index length, Array *array)
{
    PyObject *object = PyArray_SimpleNew(1, &length, type);
    *array = object ? view_of(object) : (Array){0};
    return object;
}

static inline PyObject *new_matrix(int type, Index rows, Index columns, Array *array)
{
    Index shape[] = {rows, columns};
    PyObject *object = PyArray_SimpleNew(2, shape, type);
    *array = object ? view_of(object) : (Array){0};
    return object;
}

/* Tell whether all these new objects could be made; if not, release those that were. */
static inline bool all_made(PyObject **objects, int count)
{
    bool made = true;
    for (int i = 0; i < count; i++)
        made &= objects[i] != NULL;
    for (int i = 0; i < count && !made; i++)
        Py_XDECREF(objects[i]);
    return made;
}

#endif

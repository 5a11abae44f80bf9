/* The formulas of Li, Tang, Omidvar, Yang and Qin (2013), in loops that a compiler vectorises.
 *
 * A function is a weighted sum over blocks of terms. Terms are worked out in pieces (a rotated
 * block, or a few terms of any other), and only when the piece's inputs differ from the last
 * point's, which makes a search along coordinates cheap. The value does not depend on that.
 */
#include <math.h>
#include <stdint.h>
#include <string.h>

enum { SPHERE, ELLIPTIC, RASTRIGIN, ACKLEY, SCHWEFEL, ROSENBROCK };
enum { PIECE = 16, LARGEST_ROTATION = 100, TERMS = 1000 };

typedef struct {
    int64_t kind, first, size;
    double weight;
    const double *rotation; /* transposed, or null */
    double value;
} Block;

typedef struct {
    int64_t dimension, block_count;
    Block *blocks;
    /* One entry a term: its variable, shift, place in its block from 0 to 1, and stretch. */
    const int64_t *variable;
    const double *shift, *place, *stretch;
    /* The last point's shifted variables, transformed variables and their cosines. */
    double *input, *z, *cosine;
    int64_t warm;
} Function;

static void transform(const Function *f, int kind, int first, int n, const double *restrict y)
{
    double *restrict z = f->z + first, *restrict cosine = f->cosine + first;
    const double *restrict place = f->place + first, *restrict stretch = f->stretch + first;
    double logarithm[LARGEST_ROTATION];
    if (kind == SPHERE || kind == ROSENBROCK) {
        memcpy(z, y, n * sizeof *z);
        return;
    }
    for (int i = 0; i < n; i++) { /* T_osz */
        double l = log(fmax(fabs(y[i]), 1e-150));
        l += 0.049 * (sin((y[i] > 0 ? 10 : 5.5) * l) + sin((y[i] > 0 ? 7.9 : 3.1) * l));
        logarithm[i] = l;
    }
    if (kind != ELLIPTIC) /* T_asy */
        for (int i = 0; i < n; i++)
            logarithm[i] *= 1 + (y[i] > 0 ? 0.2 : 0) * place[i] * exp(0.5 * logarithm[i]);
    for (int i = 0; i < n; i++)
        z[i] = ((y[i] > 0) - (y[i] < 0)) * stretch[i] * exp(logarithm[i]);
    if (kind == RASTRIGIN || kind == ACKLEY)
        for (int i = 0; i < n; i++)
            cosine[i] = cos(2 * M_PI * z[i]);
}

static double total(int kind, int n, const double *z, const double *cosine)
{
    double sum = 0, cosines = 0, running = 0;
    if (kind == SCHWEFEL) {
        for (int i = 0; i < n; i++)
            running += z[i], sum += running * running;
        return sum;
    }
    if (kind == ROSENBROCK) {
        for (int i = 0; i < n - 1; i++)
            sum += 100 * pow(z[i] * z[i] - z[i + 1], 2) + pow(z[i] - 1, 2);
        return sum;
    }
    for (int i = 0; i < n; i++)
        sum += z[i] * z[i], cosines += cosine[i];
    if (kind == RASTRIGIN)
        return sum + 10 * (n - cosines);
    if (kind == ACKLEY)
        return fabs(20 * expm1(-0.2 * sqrt(sum / n)) + M_E * expm1(cosines / n - 1));
    return sum;
}

static void update(Function *f, Block *block, const double *input)
{
    int end = block->first + block->size, changed = 0;
    int piece = block->rotation ? block->size : PIECE;
    for (int first = block->first; first < end; first += piece) {
        int n = end - first < piece ? end - first : piece;
        const double *y = input + first;
        double rotated[LARGEST_ROTATION];
        if (f->warm && !memcmp(y, f->input + first, n * sizeof *y))
            continue;
        changed = 1;
        memcpy(f->input + first, y, n * sizeof *y);
        if (block->rotation) {
            memset(rotated, 0, sizeof rotated);
            for (int j = 0; j < n; j += 5) { /* the sizes are 25, 50 and 100 */
                const double *restrict r = block->rotation + j * n;
                for (int i = 0; i < n; i++)
                    rotated[i] += y[j] * r[i] + y[j + 1] * r[n + i] + y[j + 2] * r[2 * n + i]
                                  + y[j + 3] * r[3 * n + i] + y[j + 4] * r[4 * n + i];
            }
            y = rotated;
        }
        transform(f, block->kind, first, n, y);
    }
    if (changed)
        block->value = total(block->kind, block->size, f->z + block->first, f->cosine + block->first);
}

void evaluate(Function *f, int64_t count, const double *points, double *values)
{
    double input[TERMS];
    const Block *last = f->blocks + f->block_count - 1;
    for (int64_t row = 0; row < count; row++) {
        const double *x = points + row * f->dimension;
        for (int i = 0; i < last->first + last->size; i++)
            input[i] = x[f->variable[i]] - f->shift[i];
        values[row] = 0;
        for (Block *block = f->blocks; block <= last; block++) {
            update(f, block, input);
            values[row] += block->weight * block->value;
        }
        f->warm = 1;
    }
}

/* Loops that NumPy can only run as dozens of passes over memory.
 *
 * Each repeats a NumPy function, which states the method and serves where this file was not
 * compiled. tests/solver/test_kernels.py holds each pair to the same numbers.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#define INLINE static inline __attribute__((always_inline))
#else
#define VECTORISED
#define INLINE static inline
#endif

#ifdef __GNUC__
typedef double Lanes __attribute__((vector_size(64), aligned(8), may_alias)); /* Several rows at once. */
#define UNROLLED _Pragma("GCC unroll 4")
#define PREFETCH __builtin_prefetch /* A processor follows only so many rows of a table by itself. */
#else
typedef double Lanes;
#define UNROLLED
#define PREFETCH(address)
#endif

#define LANES(address) (*(Lanes *)(address))

enum { MOST_NODES = 8, MOST = MOST_NODES * MOST_NODES, MOST_COLUMNS = 12, TILE = 32 };

/* A series of doubles. A constant has a stride of zero. */
typedef struct {
    double *data, constant;
    Py_ssize_t stride;
    Py_buffer view;
} Column;

#define TILES                                                                             \
    for (Py_ssize_t first = 0, size; size = rows - first < TILE ? rows - first : TILE, size > 0; \
         first += TILE)
#define EACH for (int t = 0; t < TILE; t++)
#define AT(column, row) ((column).data[(row) * (column).stride])

static void release(Column *columns, Py_ssize_t count) {
    for (Py_ssize_t i = 0; i < count; i++)
        if (columns[i].stride) PyBuffer_Release(&columns[i].view);
}

/* Open a list of `count` floats, Nones (zeros) and arrays. The last `outputs` are written to. */
static int acquire(PyObject *list, Column *columns, Py_ssize_t count, Py_ssize_t outputs,
                   Py_ssize_t rows) {
    if (count > MOST_COLUMNS || PyList_Size(list) != count) {
        PyErr_SetString(PyExc_ValueError, "wrong number of columns");
        return -1;
    }
    for (Py_ssize_t i = 0; i < count; i++) {
        PyObject *item = PyList_GetItem(list, i);
        Column *column = &columns[i];
        int output = i >= count - outputs;
        if (!output && (item == Py_None || PyFloat_Check(item))) {
            column->constant = item == Py_None ? 0.0 : PyFloat_AsDouble(item);
            column->data = &column->constant, column->stride = 0;
            continue;
        }
        int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (output ? PyBUF_WRITABLE : 0);
        if (PyObject_GetBuffer(item, &column->view, flags) < 0) return release(columns, i), -1;
        column->data = column->view.buf, column->stride = 1;
        if (strcmp(column->view.format, "d") || column->view.len != rows * 8) {
            PyErr_SetString(PyExc_ValueError, "a column must hold one double for each row");
            return release(columns, i + 1), -1;
        }
    }
    return 0;
}

/* A short last tile is padded with its first row, so that every loop has a fixed length. */
INLINE void load(void *tile, const Column *column, Py_ssize_t first, int size) {
    if (column->stride && size == TILE) {
        memcpy(tile, column->data + first, TILE * sizeof(double));
        return;
    }
    double padded[TILE];
    if (column->stride) EACH padded[t] = column->data[first + (t < size ? t : 0)];
    else EACH padded[t] = column->constant;
    memcpy(tile, padded, sizeof padded);
}

INLINE void store(const Column *column, const void *tile, Py_ssize_t first, int size) {
    if (size == TILE) memcpy(column->data + first, tile, TILE * sizeof(double));
    else memcpy(column->data + first, tile, size * sizeof(double));
}

/* The logarithm of a positive number to 1e-12, in a form that compilers vectorise. */
INLINE double logarithm(double value) {
    const uint64_t root_half = 0x3fe6a09e667f3bcdu, one = 0x3ff0000000000000u;
    uint64_t bits, power;
    double m, exponent;
    memcpy(&bits, &value, 8);
    bits += one - root_half;
    power = bits >> 52 | 0x4330000000000000u; /* 2^52 plus the biased exponent. */
    bits = (bits & 0x000fffffffffffffu) + root_half;
    memcpy(&m, &bits, 8), memcpy(&exponent, &power, 8);
    double s = (m - 1) / (m + 1), q = s * s;
    double series = 1 / 7. + q * (1 / 9. + q * (1 / 11. + q * (1 / 13.)));
    series = 1 + q * (1 / 3. + q * (1 / 5. + q * series));
    return 2 * s * series + (exponent - (4503599627370496. + 1023)) * 0.6931471805599453;
}

/* The exponential of a number between -700 and 700 to 1e-14, likewise. */
INLINE double exponential(double value) {
    const double shifter = 6755399441055744. + 1023; /* Puts the exponent in the low bits. */
    double shifted = value * 1.4426950408889634 + shifter, power;
    double r = value - (shifted - shifter) * 0.6931471805599453, q = r * r;
    double even = 1 / 720. + q * (1 / 40320. + q * (1 / 3628800.));
    double odd = 1 / 5040. + q * (1 / 362880. + q * (1 / 39916800.));
    even = 1 + q * (1 / 2. + q * (1 / 24. + q * even));
    odd = 1 + q * (1 / 6. + q * (1 / 120. + q * odd));
    uint64_t bits;
    memcpy(&bits, &shifted, 8);
    bits <<= 52;
    memcpy(&power, &bits, 8);
    return (even + r * odd) * power;
}

/* solver/dense.py. Each table has a row for each entry or node, and a column for each substep. */
typedef struct {
    const int *code;
    const double *poles, *capacity, *table, *point, *timing;
    double *results;
    Py_ssize_t rows, capacities;
} Tables;

INLINE void load_row(void *tile, const double *row, Py_ssize_t first, int size) {
    load(tile, &(Column){.data = (double *)row, .stride = 1}, first, size);
}

INLINE void respond_one(const double *K, const double *S, double *end, double *weight) {
    double z[TILE];
    EACH z[t] = K[t] / (S[t] + 1e-200), end[t] = z[t] < 40 ? z[t] : 40;
    EACH weight[t] = 1 - exponential(-end[t]);
    EACH weight[t] = (z[t] - weight[t]) / (z[t] * weight[t]), end[t] = 0.5 + z[t] * (1 / 12.);
    EACH weight[t] = fabs(z[t]) < 0.005 ? end[t] : weight[t]; /* There the digits cancel. */
    EACH end[t] = 1 / (S[t] + K[t] * weight[t]), weight[t] *= end[t];
}

INLINE void respond(const int n, const double *poles, double K[][TILE], double S[][TILE], double end[][TILE], double mean[][TILE]) {
    for (int t = 0; t < TILE; t += sizeof(Lanes) / sizeof(double))
        for (const double *p = poles; p < poles + 18; p += 6) {
            Lanes re[MOST], im[MOST], zero = {0}, a, b, x;
            for (int e = 0; e < n * n; e++) re[e] = LANES(K[e] + t), im[e] = zero;
            for (int i = 0, d = 0; i < n; i++, d += n + 1) x = LANES(S[i] + t), re[d] += p[0] * x, im[d] = p[1] * x;
            UNROLLED for (int k = n - 1; k >= 0; k--) { /* Gauss-Jordan, in place. */
                int d = k * n + k;
                x = 1 / (re[d] * re[d] + im[d] * im[d]);
                a = re[d] * x, b = -im[d] * x, re[d] = zero + 1, im[d] = zero;
                UNROLLED for (int e = k * n; e < k * n + n; e++)
                    x = re[e], re[e] = x * a - im[e] * b, im[e] = x * b + im[e] * a;
                UNROLLED for (int i = 0; i < n; i++) {
                    if (i == k) continue;
                    a = re[i * n + k], b = im[i * n + k], re[i * n + k] = im[i * n + k] = zero;
                    UNROLLED for (int j = 0; j < n; j++) {
                        const int e = i * n + j, f = k * n + j;
                        re[e] -= re[f] * a - im[f] * b, im[e] -= re[f] * b + im[f] * a;
                    }
                }
            }
            for (int e = 0; e < n * n; e++) {
                LANES(end[e] + t) = (p == poles ? zero : LANES(end[e] + t)) + p[2] * re[e] - p[3] * im[e];
                LANES(mean[e] + t) = (p == poles ? zero : LANES(mean[e] + t)) + p[4] * re[e] - p[5] * im[e];
            }
        }
}

/* The recurrence of one node, arranged so that a substep waits for one operation of the last. */
INLINE void follow_one(const Tables *w, double *x, const double *K, double *net, double *end, double *mean, Py_ssize_t first, int size) {
    double point[TILE], begins[TILE], own[TILE], kept[TILE], added[TILE], start[TILE], now = *x;
    int64_t any = 0;
    load_row(point, w->point, first, size), load_row(begins, w->timing + 3 * w->rows, first, size);
    EACH kept[t] = 1 - end[t] * K[t], added[t] = end[t] * (net[t] + K[t] * point[t]), any |= begins[t] != 0;
    if (any || size < TILE) {
        load_row(own, w->results, first, size);
        EACH {
            start[t] = now = t < size && begins[t] ? own[t] : now;
            if (t < size) now = kept[t] * now + added[t];
        }
    } else
        for (int t = 0; t < TILE; t += 2) { /* Two substeps for each wait. */
            start[t] = now, start[t + 1] = kept[t] * now + added[t];
            now = kept[t + 1] * kept[t] * now + (kept[t + 1] * added[t] + added[t + 1]);
        }
    EACH net[t] -= K[t] * (start[t] - point[t]);
    EACH end[t] = kept[t] * start[t] + added[t], mean[t] = start[t] + mean[t] * net[t];
    store(&(Column){.data = w->results}, start, first, size);
    store(&(Column){.data = w->results + w->rows}, end, first, size);
    store(&(Column){.data = w->results + 2 * w->rows}, mean, first, size);
    *x = now;
}

/* A tile with no new tangent, which starts as it did, ends as it did. */
INLINE int is_unchanged(const Tables *w, const int n, double *x, Py_ssize_t first, int size) {
    const double *stale = w->timing + 2 * w->rows + first, *start = w->results + first;
    for (int t = 0; t < size; t++) if (stale[t]) return 0;
    if (!stale[w->rows]) for (int i = 0; i < n; i++) if (!(fabs(x[i] - start[i * w->rows]) <= 1e-9)) return 0;
    for (int i = 0; i < n; i++) x[i] = start[(n + i) * w->rows + size - 1];
    return 1;
}

INLINE void march_rows(const Tables *w, const int n) {
    const Py_ssize_t rows = w->rows;
    double sums[MOST_NODES + MOST][TILE], (*net)[TILE] = sums, (*K)[TILE] = sums + n;
    double S[MOST_NODES][TILE], end[MOST][TILE], mean[MOST][TILE], tile[TILE], x[MOST_NODES] = {0};
    TILES {
        if (is_unchanged(w, n, x, first, size)) continue;
        memset(sums, 0, (n + n * n) * sizeof sums[0]);
        for (const int *e = w->code + 3; e < w->code + 3 + 3 * w->code[2]; e += 3) {
            const double sign = e[2];
            const double *restrict entry = w->table + e[1] * rows + first;
            double *restrict sum = sums[e[0]];
            if (size < TILE) load_row(tile, entry, 0, size), entry = tile;
            else if (first + 3 * TILE <= rows) for (int t = 0; t < TILE; t += 8) PREFETCH(entry + 2 * TILE + t);
            EACH sum[t] += sign * entry[t];
        }
        load_row(tile, w->timing, first, size);
        for (int i = 0; i < n; i++) {
            double *own = K[i * n + i];
            if (w->capacities > 1) load_row(S[i], w->capacity + i * rows, first, size);
            else EACH S[i][t] = w->capacity[i];
            store(&(Column){.data = w->results + (3 * n + i) * rows}, own, first, size);
            EACH S[i][t] *= tile[t], own[t] = (own[t] < -0.5 * S[i][t] ? -0.5 * S[i][t] : own[t]) + 1e-6;
        }
        if (n == 1) respond_one(K[0], S[0], end[0], mean[0]);
        else respond(n, w->poles, K, S, end, mean);
        if (n == 1) follow_one(w, x, K[0], net[0], end[0], mean[0], first, size);
        else for (int t = 0; t < size; t++) {
            double *out = w->results + first + t, drive[MOST_NODES], offset[MOST_NODES];
            if (w->timing[3 * rows + first + t]) for (int i = 0; i < n; i++) x[i] = out[i * rows];
            for (int i = 0; i < n; i++) offset[i] = x[i] - w->point[i * rows + first + t];
            for (int i = 0; i < n; i++) {
                drive[i] = net[i][t];
                for (int j = 0; j < n; j++) drive[i] -= K[i * n + j][t] * offset[j];
            }
            for (int i = 0; i < n; i++) {
                double to_end = x[i], to_mean = x[i];
                for (int j = 0; j < n; j++) to_end += end[i * n + j][t] * drive[j], to_mean += mean[i * n + j][t] * drive[j];
                out[i * rows] = x[i], out[(2 * n + i) * rows] = to_mean, out[(n + i) * rows] = x[i] = to_end;
            }
        }
    }
}

/* The usual networks get unrolled copies, which stay in registers. */
VECTORISED static void march_all(const Tables *w, int n) {
    if (n == 1) march_rows(w, 1);
    else if (n == 2) march_rows(w, 2);
    else if (n == 3) march_rows(w, 3);
    else if (n == 4) march_rows(w, 4);
    else march_rows(w, n);
}

static PyObject *dense(PyObject *self, PyObject *arguments) {
    Py_buffer v[7];
    if (!PyArg_ParseTuple(arguments, "y*y*y*y*y*y*w*", v, v + 1, v + 2, v + 3, v + 4, v + 5, v + 6)) return NULL;
    const int *code = v[0].buf, n = code[0];
    const Py_ssize_t bytes = v[5].len / 4;
    Tables w = {code, v[1].buf, v[2].buf, v[3].buf, v[4].buf, v[5].buf, v[6].buf, bytes / 8, v[2].len / 8 / n};
    const int fits = n <= MOST_NODES && v[3].len == bytes * code[1] && v[4].len == bytes * n && v[6].len == 4 * bytes * n &&
                     (w.capacities == 1 || v[2].len == v[4].len);
    Py_BEGIN_ALLOW_THREADS
    if (fits) march_all(&w, n);
    Py_END_ALLOW_THREADS
    for (int i = 0; i < 7; i++) PyBuffer_Release(v + i);
    if (!fits) return PyErr_Format(PyExc_ValueError, "the tables do not fit the layout");
    Py_RETURN_NONE;
}

/* `power` of compiled.py, for bases that are not negative. Columns: base, exponent; the power. */
VECTORISED static void power_all(const Column *c, Py_ssize_t rows) {
    double base[TILE], x[TILE], exponent = AT(c[1], 0);
    TILES {
        load(base, &c[0], first, size);
        EACH x[t] = exponent * logarithm(base[t]);
        EACH x[t] = exponential(x[t]);
        EACH x[t] = base[t] > 1e-99 ? x[t] : 0;
        EACH x[t] = (base[t] >= 0) & (base[t] < 1e99) ? x[t] : NAN;
        store(&c[2], x, first, size);
    }
}

/* `_nusselt` of sinks/convection.py. Columns: its nine arguments; the number. */
VECTORISED static void nusselt_all(const Column *c, Py_ssize_t rows) {
    double in[9][TILE], x[TILE], y[TILE];
    double *rise = in[0], *forced_cubed = in[1], *rayleigh = in[2], *film = in[3];
    double *inclined = in[4], *unstable = in[5], *stable = in[6], *side = in[7], *factor = in[8];
    TILES {
        for (int i = 0; i < 9; i++)
            if (c[i].stride || !first) load(in[i], &c[i], first, size);
        EACH y[t] = sqrt(rise[t] * rise[t] + 0.25);
        EACH x[t] = logarithm(y[t] * rayleigh[t]) * (1 / 12.);
        EACH x[t] = exponential(x[t]);
        EACH {
            double sixth = x[t] * x[t], along = 0.825 + inclined[t] * sixth;
            double layered = stable[t] * sixth * x[t], overturns = 0.5 + side[t] * rise[t] / y[t];
            double level = layered + (unstable[t] * sixth * sixth - layered) * overturns;
            double larger = factor[t] * (along * along > level ? along * along : level);
            y[t] = larger * larger * larger + forced_cubed[t];
        }
        EACH x[t] = logarithm(y[t]) * (1 / 3.);
        EACH x[t] = exponential(x[t]);
        EACH x[t] = (y[t] > 0 ? x[t] : y[t]) * (1 - film[t] * rise[t]);
        store(&c[9], x, first, size);
    }
}

/* module/circuit.py, from the circuit's five. The power is NaN where the peak is not `near`.
 * Short loops let the processor overlap rows, which one long chain of divisions would not. */
INLINE void peak_tile(double in[5][TILE], double near, double *power) {
    double source[TILE], scale[TILE], drop[TILE], lost[TILE], rest[TILE], diode[TILE], x[TILE];
    EACH source[t] = in[0][t] + in[1][t], scale[t] = 1 / in[1][t];
    EACH drop[t] = 2 * in[2][t] / in[4][t];
    EACH x[t] = logarithm(source[t] * scale[t]);
    EACH lost[t] = 0.94 * drop[t] * source[t], rest[t] = x[t] - lost[t] - 1.9;
    EACH x[t] -= logarithm(rest[t]);
    EACH {
        double u = x[t] - lost[t];
        diode[t] = (source[t] - in[4][t] * in[3][t] * (x[t] + u)) / (1 + u);
    }
    EACH x[t] = logarithm(diode[t] * scale[t]);
    EACH {
        double b = in[4][t] * in[3][t], current = source[t] - diode[t] - b * x[t];
        double u = x[t] - drop[t] * current;
        b += diode[t];
        double excess = b * u - current, to_peak = excess / (diode[t] * u + b * (2 + drop[t] * b));
        power[t] = 0.5 * in[4][t] * ((x[t] + u) * current + excess * to_peak), x[t] = fabs(to_peak);
    }
    /* `rest` and `diode` went into a logarithm. */
    EACH power[t] = (x[t] < near) & (rest[t] > 0) & (diode[t] > 0) ? power[t] : NAN;
}

/* Columns: the circuit's five and `near`; the power. */
VECTORISED static void peak_all(const Column *c, Py_ssize_t rows) {
    double in[5][TILE], power[TILE];
    TILES {
        for (int i = 0; i < 5; i++) load(in[i], &c[i], first, size);
        peak_tile(in, AT(c[5], 0), power);
        store(&c[6], power, first, size);
    }
}

/* module/diode.py. Columns: light, temperature, the seven `_terms`, `near`, 1/area; the power. */
VECTORISED static void de_soto_all(const Column *c, Py_ssize_t rows) {
    double k[9], light[TILE], T[TILE], in[5][TILE], power[TILE];
    for (int i = 0; i < 9; i++) k[i] = AT(c[2 + i], 0);
    TILES {
        int64_t lit = 0;
        load(light, &c[0], first, size);
        EACH lit |= light[t] != 0;
        if (lit) {
            load(T, &c[1], first, size);
            EACH power[t] = k[3] * (1 / 298.15 - 1 / T[t]);
            EACH in[1][t] = k[2] * T[t] * T[t] * T[t] * exponential(power[t]);
            EACH in[1][t] = fabs(power[t]) < 700 ? in[1][t] : NAN;
            EACH in[0][t] = light[t] * (k[0] + k[1] * T[t]), in[2][t] = k[4];
            EACH in[3][t] = light[t] * k[5], in[4][t] = T[t] * k[6];
            peak_tile(in, k[7], power);
        }
        EACH power[t] = light[t] != 0 ? power[t] * k[8] : 0;
        store(&c[11], power, first, size);
    }
}

/* A function of (columns, rows). */
#define KERNEL(name, count, outputs, call)                                                  \
    static PyObject *name(PyObject *self, PyObject *arguments) {                            \
        PyObject *list;                                                                     \
        Py_ssize_t rows;                                                                    \
        Column c[MOST_COLUMNS];                                                             \
        if (!PyArg_ParseTuple(arguments, "O!n", &PyList_Type, &list, &rows))                \
            return NULL;                                                                    \
        if (rows < 1)                                                                       \
            return PyErr_Format(PyExc_ValueError, "size out of range");                     \
        if (acquire(list, c, count, outputs, rows) < 0) return NULL;                        \
        Py_BEGIN_ALLOW_THREADS call;                                                        \
        Py_END_ALLOW_THREADS release(c, count);                                             \
        Py_RETURN_NONE;                                                                     \
    }

KERNEL(power, 3, 1, power_all(c, rows))
KERNEL(nusselt, 10, 1, nusselt_all(c, rows))
KERNEL(peak, 7, 1, peak_all(c, rows))
KERNEL(de_soto, 12, 1, de_soto_all(c, rows))

PyObject *pvsim_sparse(PyObject *self, PyObject *arguments); /* In _sparse.c. */
PyObject *pvsim_evaluate(PyObject *self, PyObject *arguments); /* In _tangents.c. */

#define METHOD(name) {#name, name, METH_VARARGS, NULL}

static PyMethodDef methods[] = {
    METHOD(dense), METHOD(peak), METHOD(de_soto),
    METHOD(power), METHOD(nusselt), {"sparse", pvsim_sparse, METH_VARARGS, NULL},
    {"evaluate", pvsim_evaluate, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernels", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModule_Create(&module); }

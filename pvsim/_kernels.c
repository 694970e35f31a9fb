/* Three loops that NumPy can only run as dozens of passes over memory.
 *
 * Each repeats a NumPy function, which states the method and serves where this file was not
 * compiled. tests/core/test_kernels.py holds each pair to the same numbers.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

enum { MOST_NODES = 8, MOST_COLUMNS = 3 * MOST_NODES * MOST_NODES + 6 * MOST_NODES, TILE = 32 };

/* A series of doubles. A constant has a stride of zero. */
typedef struct {
    double *data, constant;
    Py_ssize_t stride;
    Py_buffer view;
} Column;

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
static inline void load(double *tile, const Column *column, Py_ssize_t first, int size) {
    if (column->stride && size == TILE) memcpy(tile, column->data + first, TILE * sizeof(double));
    else if (!column->stride) for (int t = 0; t < TILE; t++) tile[t] = column->constant;
    else for (int t = 0; t < TILE; t++) tile[t] = column->data[first + (t < size ? t : 0)];
}

static inline void store(const Column *column, const double *tile, Py_ssize_t first, int size) {
    if (size == TILE) memcpy(column->data + first, tile, TILE * sizeof(double));
    else memcpy(column->data + first, tile, size * sizeof(double));
}

/* solver/march.py. Columns: K, end, mean; net, guess, start; offset, step, change. */
static inline void march_rows(const Column *c, const int n, Py_ssize_t rows) {
    const Column *K = c, *end = K + n * n, *mean = end + n * n, *net = mean + n * n;
    const Column *guess = net + n, *start = guess + n, *offset = start + n;
    const Column *step = offset + n, *change = step + n;
    double s[MOST_NODES], drive[MOST_NODES];
    for (int i = 0; i < n; i++) s[i] = AT(start[i], 0) - AT(guess[i], 0);
    for (Py_ssize_t r = 0; r < rows; r++) {
        Py_ssize_t next = r + 1 < rows ? r + 1 : r;
        for (int i = 0; i < n; i++) {
            drive[i] = AT(net[i], r);
            for (int j = 0; j < n; j++) drive[i] -= AT(K[i * n + j], r) * s[j];
        }
        for (int i = 0; i < n; i++) {
            double to_end = AT(end[i * n], r) * drive[0], to_mean = AT(mean[i * n], r) * drive[0];
            for (int j = 1; j < n; j++) {
                to_end += AT(end[i * n + j], r) * drive[j];
                to_mean += AT(mean[i * n + j], r) * drive[j];
            }
            double moved = s[i] + (AT(guess[i], r) - AT(guess[i], next));
            offset[i].data[r] = s[i], step[i].data[r] = s[i] + to_mean, change[i].data[r] = to_end;
            s[i] = moved + to_end;
        }
    }
}

static void march_all(const Column *c, int n, Py_ssize_t rows) {
    /* The lumped and the layered module get unrolled copies. */
    if (n == 1) march_rows(c, 1, rows);
    else if (n == 3) march_rows(c, 3, rows);
    else march_rows(c, n, rows);
}

/* solver/interval.py. Columns: K, storage; for each pole p, w and w/p as re, im; end, mean. */
VECTORISED static void respond_all(const Column *c, int n, int poles, Py_ssize_t rows) {
    const Column *K = c, *storage = K + n * n, *pole = storage + n, *out = pole + 6 * poles;
    double re[MOST_NODES * MOST_NODES][TILE], im[MOST_NODES * MOST_NODES][TILE];
    double sum[2 * MOST_NODES * MOST_NODES][TILE], a[TILE], b[TILE];
    for (Py_ssize_t first = 0; first < rows; first += TILE) {
        int size = rows - first < TILE ? (int)(rows - first) : TILE;
        memset(sum, 0, 2 * n * n * sizeof sum[0]);
        for (const Column *p = pole; p < out; p += 6) {
            for (int e = 0; e < n * n; e++) load(re[e], &K[e], first, size);
            memset(im, 0, n * n * sizeof im[0]);
            for (int i = 0; i < n; i++) {
                load(a, &storage[i], first, size);
                for (int t = 0; t < TILE; t++)
                    re[i * n + i][t] += p[0].constant * a[t], im[i * n + i][t] = p[1].constant * a[t];
            }
            for (int k = n - 1; k >= 0; k--) { /* Gauss-Jordan, in place. */
                for (int t = 0, d = k * n + k; t < TILE; t++) {
                    double scale = 1 / (re[d][t] * re[d][t] + im[d][t] * im[d][t]);
                    a[t] = re[d][t] * scale, b[t] = -im[d][t] * scale, re[d][t] = 1, im[d][t] = 0;
                }
                for (int e = k * n; e < k * n + n; e++)
                    for (int t = 0; t < TILE; t++) {
                        double x = re[e][t], y = im[e][t];
                        re[e][t] = x * a[t] - y * b[t], im[e][t] = x * b[t] + y * a[t];
                    }
                for (int i = 0; i < n; i++) {
                    if (i == k) continue;
                    for (int t = 0, e = i * n + k; t < TILE; t++)
                        a[t] = re[e][t], b[t] = im[e][t], re[e][t] = 0, im[e][t] = 0;
                    for (int j = 0; j < n; j++)
                        for (int t = 0, e = i * n + j, f = k * n + j; t < TILE; t++) {
                            double x = re[f][t], y = im[f][t];
                            re[e][t] -= x * a[t] - y * b[t], im[e][t] -= x * b[t] + y * a[t];
                        }
                }
            }
            for (int e = 0; e < n * n; e++)
                for (int t = 0; t < TILE; t++) {
                    sum[e][t] += p[2].constant * re[e][t] - p[3].constant * im[e][t];
                    sum[n * n + e][t] += p[4].constant * re[e][t] - p[5].constant * im[e][t];
                }
        }
        for (int e = 0; e < 2 * n * n; e++) store(&out[e], sum[e], first, size);
    }
}

/* The logarithm of a positive number to 1e-12, in a form that compilers vectorise. */
static inline double logarithm(double value) {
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

/* module/circuit.py. Columns: the circuit's five; the power, and the distance to the peak. */
VECTORISED static void peak_all(const Column *c, Py_ssize_t rows) {
    double in[5][TILE], power[TILE], to_peak[TILE], sound[TILE];
    for (Py_ssize_t first = 0; first < rows; first += TILE) {
        int size = rows - first < TILE ? (int)(rows - first) : TILE;
        for (int i = 0; i < 5; i++) load(in[i], &c[i], first, size);
        for (int t = 0; t < TILE; t++) {
            double source = in[0][t] + in[1][t], scale = 1 / in[1][t], a = in[4][t];
            double b = a * in[3][t], drop = 2 * in[2][t] / a, lost = 0.94 * drop * source;
            double x = logarithm(source * scale), rest = x - lost - 1.9;
            x -= logarithm(rest);
            double u = x - lost, diode = (source - b * (x + u)) / (1 + u);
            x = logarithm(diode * scale);
            double current = source - diode - b * x;
            u = x - drop * current, b += diode;
            double excess = b * u - current;
            to_peak[t] = excess / (diode * u + b * (2 + drop * b));
            power[t] = 0.5 * a * ((x + u) * current + excess * to_peak[t]);
            sound[t] = rest < diode ? rest : diode; /* Both went into a logarithm. */
        }
        for (int t = 0; t < TILE; t++) to_peak[t] = sound[t] > 0 ? to_peak[t] : NAN;
        store(&c[5], power, first, size), store(&c[6], to_peak, first, size);
    }
}

#define RUN(count, outputs, call)                                        \
    Column c[MOST_COLUMNS];                                              \
    if (n < 1 || n > MOST_NODES || rows < 1)                             \
        return PyErr_Format(PyExc_ValueError, "size out of range");      \
    if (acquire(list, c, count, outputs, rows) < 0) return NULL;         \
    Py_BEGIN_ALLOW_THREADS call;                                         \
    Py_END_ALLOW_THREADS release(c, count);                              \
    Py_RETURN_NONE

static PyObject *march(PyObject *self, PyObject *arguments) {
    PyObject *list;
    Py_ssize_t rows;
    int n;
    if (!PyArg_ParseTuple(arguments, "O!in", &PyList_Type, &list, &n, &rows)) return NULL;
    RUN(3 * n * n + 6 * n, 3 * n, march_all(c, n, rows));
}

static PyObject *respond(PyObject *self, PyObject *arguments) {
    PyObject *list;
    Py_ssize_t rows;
    unsigned char poles;
    int n;
    if (!PyArg_ParseTuple(arguments, "O!ibn", &PyList_Type, &list, &n, &poles, &rows)) return NULL;
    RUN(3 * n * n + n + 6 * poles, 2 * n * n, respond_all(c, n, poles, rows));
}

static PyObject *peak(PyObject *self, PyObject *arguments) {
    PyObject *list;
    Py_ssize_t rows;
    const int n = 1;
    if (!PyArg_ParseTuple(arguments, "O!n", &PyList_Type, &list, &rows)) return NULL;
    RUN(7, 2, peak_all(c, rows));
}

static PyMethodDef methods[] = {
    {"march", march, METH_VARARGS, NULL},
    {"respond", respond, METH_VARARGS, NULL},
    {"peak", peak, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef module = {PyModuleDef_HEAD_INIT, "_kernels", NULL, 0, methods};

PyMODINIT_FUNC PyInit__kernels(void) { return PyModule_Create(&module); }

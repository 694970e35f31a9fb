/* `_evaluate` of solver/tangents.py, which states the method. It calls the laws, which are Python,
 * and writes each tangent in one pass over memory. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

#define NUDGE (1 / 1024.)
#define EACH for (Py_ssize_t i = 0; i < n; i++)
#define AT(series) ((series)->data[i * (series)->stride])

/* A float or an array as doubles. A float has a stride of zero. */
typedef struct {
    const double *data;
    double constant;
    Py_ssize_t stride;
    Py_buffer view;
} Series;

typedef struct {
    double *table, *excess;
    Py_ssize_t columns, entries, values, column;
    PyObject *laws, *here, *there, *nudges, *moved, *contiguous;
} Work;

typedef enum { COPY, SLOPE, BEND, SUBTRACT, DEDUCT } Operation;

static int open_series(const Work *w, PyObject *value, Py_ssize_t length, Series *series, int again) {
    series->stride = 0;
    if (!value) return -1;
    if (PyFloat_CheckExact(value) || PyFloat_Check(value))
        return series->constant = PyFloat_AsDouble(value), series->data = &series->constant, 0;
    if (PyObject_GetBuffer(value, &series->view, PyBUF_C_CONTIGUOUS | PyBUF_FORMAT) == 0) {
        if (!strcmp(series->view.format, "d") && series->view.len == length * 8)
            return series->data = series->view.buf, series->stride = 1, 0;
        PyBuffer_Release(&series->view);
    }
    PyErr_Clear();
    if (again) return PyErr_SetString(PyExc_ValueError, "a law must give one value for each row"), -1;
    PyObject *plain = PyObject_CallFunction(w->contiguous, "On", value, length);
    const int status = open_series(w, plain, length, series, 1);
    Py_XDECREF(plain); /* The view keeps it. */
    return status;
}

/* `row` is written. `other` is the row of the values, or for DEDUCT that of the slopes. */
VECTORISED static void run(Operation operation, double *restrict row, const double *restrict other,
                           const Series *a, const Series *b, Py_ssize_t n) {
    const double *restrict x = a->data, *restrict y = b->data;
    const double first = x[0], inverse = 1 / y[0];
    if (operation == COPY && a->stride) memcpy(row, x, n * sizeof(double));
    else if (operation == COPY) EACH row[i] = first;
    else if (operation == SLOPE && a->stride && !b->stride) EACH row[i] = (x[i] - other[i]) * inverse;
    else if (operation == SLOPE) EACH row[i] = (AT(a) - other[i]) / AT(b);
    else if (operation == BEND && a->stride && b->stride)
        EACH row[i] += 2 * (x[i] - other[i] - row[i] * y[i]) * y[i] / (y[i] * y[i] + NUDGE);
    else if (operation == BEND)
        EACH row[i] += 2 * (AT(a) - other[i] - row[i] * AT(b)) * AT(b) / (AT(b) * AT(b) + NUDGE);
    else if (operation == SUBTRACT && a->stride) EACH row[i] = x[i] - other[i];
    else if (operation == SUBTRACT) EACH row[i] = first - other[i];
    else if (a->stride) EACH row[i] -= other[i] * x[i];
    else EACH row[i] -= other[i] * first;
}

/* One operation on `n` doubles, from the Python values `first` and `second`. */
static int apply(const Work *w, Operation operation, double *row, const double *other, Py_ssize_t n,
                 PyObject *first, PyObject *second) {
    Series a, b = {.constant = 1};
    b.data = &b.constant;
    if (open_series(w, first, n, &a, 0) < 0) return -1;
    const int status = second ? open_series(w, second, n, &b, 0) : 0;
    if (status == 0) {
        PyThreadState *state = n > 2000 ? PyEval_SaveThread() : NULL;
        run(operation, row, other, &a, &b, n);
        if (state) PyEval_RestoreThread(state);
    }
    if (a.stride) PyBuffer_Release(&a.view);
    if (b.stride) PyBuffer_Release(&b.view);
    return status;
}

/* The law's values as a tuple, with the argument at `nudged` taken from `there`. */
static PyObject *call(const Work *w, PyObject *law, PyObject *reads, Py_ssize_t nudged, Py_ssize_t paths) {
    const Py_ssize_t count = PyTuple_Size(reads);
    PyObject *states = PyTuple_New(count);
    for (Py_ssize_t at = 0; states && at < count; at++) {
        PyObject *state = PyList_GetItem(at == nudged ? w->there : w->here, PyLong_AsSsize_t(PyTuple_GetItem(reads, at)));
        if (state) PyTuple_SetItem(states, at, Py_NewRef(state));
        else Py_CLEAR(states);
    }
    PyObject *given = states ? PyObject_CallObject(law, states) : NULL;
    PyObject *values = given ? PySequence_Tuple(given) : NULL;
    Py_XDECREF(states);
    Py_XDECREF(given);
    if (values && PyTuple_Size(values) != paths) {
        PyErr_SetString(PyExc_ValueError, "a law must give one value for each path");
        Py_CLEAR(values);
    }
    return values;
}

static PyObject *of_read(PyObject *list, PyObject *reads, Py_ssize_t at) {
    return PyList_GetItem(list, PyLong_AsSsize_t(PyTuple_GetItem(reads, at)));
}

static int evaluate_call(const Work *w, PyObject *item) {
    Py_ssize_t field[5];
    for (int i = 0; i < 5; i++) field[i] = PyTuple_GetItem(item, i) ? PyLong_AsSsize_t(PyTuple_GetItem(item, i)) : -1;
    const Py_ssize_t first = field[1], first_value = field[2], paths = field[3], copies = field[4];
    PyObject *law = PyList_GetItem(w->laws, field[0]), *reads = PyTuple_GetItem(item, 5);
    const Py_ssize_t count = reads ? PyTuple_Size(reads) : -1, width = paths * copies;
    if (PyErr_Occurred()) return -1;
    if (first + (1 + count) * width > w->entries || (w->excess && first_value + width > w->values) || (w->column >= 0 && copies > 1))
        return PyErr_SetString(PyExc_ValueError, "the tables do not fit the layout"), -1;
    const Py_ssize_t path = copies * w->columns, n = w->column < 0 ? path : 1, shift = w->column < 0 ? 0 : w->column;
    const Py_ssize_t slope = width * w->columns;
    const int bends = !w->excess && w->moved != Py_None && count == 1;
    double *own = w->table + first * w->columns + shift;
    PyObject *values = call(w, law, reads, -1, paths);
    int failed = !values;
    for (Py_ssize_t p = 0; !failed && p < paths; p++) {
        PyObject *value = PyTuple_GetItem(values, p);
        double *old = own + p * path;
        if (w->excess) {
            double *row = w->excess + first_value * w->columns + shift + p * path;
            failed = apply(w, SUBTRACT, row, old, n, value, NULL);
            for (Py_ssize_t at = 0; !failed && at < count; at++)
                failed = apply(w, DEDUCT, row, old + (1 + at) * slope, n, of_read(w->moved, reads, at), NULL);
            continue;
        }
        if (bends) failed = !of_read(w->moved, reads, 0) || apply(w, BEND, old + slope, old, n, value, of_read(w->moved, reads, 0));
        failed = failed || apply(w, COPY, old, NULL, n, value, NULL);
    }
    Py_XDECREF(values);
    for (Py_ssize_t at = 0; !failed && !w->excess && !bends && at < count; at++) {
        PyObject *nudge = of_read(w->nudges, reads, at);
        if (!nudge) return -1;
        const int held = PyFloat_CheckExact(nudge) && PyFloat_AsDouble(nudge) == 0;
        values = held ? NULL : call(w, law, reads, at, paths);
        failed = !held && !values;
        for (Py_ssize_t p = 0; !failed && p < paths; p++) {
            double *row = own + (1 + at) * slope + p * path;
            failed = held ? apply(w, COPY, row, NULL, n, nudge, NULL) : apply(w, SLOPE, row, own + p * path, n, PyTuple_GetItem(values, p), nudge);
        }
        Py_XDECREF(values);
    }
    return failed ? -1 : 0;
}

static int open_table(PyObject *array, Py_buffer *view) {
    if (PyObject_GetBuffer(array, view, PyBUF_C_CONTIGUOUS | PyBUF_WRITABLE) < 0) return -1;
    if (view->ndim == 2 && view->itemsize == 8) return 0;
    PyBuffer_Release(view);
    return PyErr_SetString(PyExc_ValueError, "a table has two axes of doubles"), -1;
}

PyObject *pvsim_evaluate(PyObject *self, PyObject *arguments) {
    PyObject *table, *excess, *calls;
    Py_buffer views[2];
    Work w = {0};
    if (!PyArg_ParseTuple(arguments, "OOnO!O!O!OOOO", &table, &excess, &w.column, &PyTuple_Type, &calls, &PyList_Type,
                          &w.laws, &PyList_Type, &w.here, &w.there, &w.nudges, &w.moved, &w.contiguous) ||
        open_table(table, views) < 0)
        return NULL;
    if (excess != Py_None && open_table(excess, views + 1) < 0) return PyBuffer_Release(views), NULL;
    w.table = views[0].buf, w.entries = views[0].shape[0], w.columns = views[0].shape[1];
    if (excess != Py_None) w.excess = views[1].buf, w.values = views[1].shape[0];
    int failed = w.columns < 1 || w.column >= w.columns || (excess != Py_None && views[1].shape[1] != w.columns);
    if (failed) PyErr_SetString(PyExc_ValueError, "the tables do not fit the layout");
    for (Py_ssize_t at = 0; !failed && at < PyTuple_Size(calls); at++) failed = evaluate_call(&w, PyTuple_GetItem(calls, at));
    PyBuffer_Release(views);
    if (excess != Py_None) PyBuffer_Release(views + 1);
    if (failed) return NULL;
    Py_RETURN_NONE;
}

/* askde._compiled: binds each kernel to its NumPy definition. */
#define ASKDE_IMPORTS_NUMPY
#include "kernels.h"

static PyObject *generator_type, *bit_generator_name, *capsule_name;

bool read_generator(PyObject *object, bitgen_t **generator)
{
    /* A subclass might draw in its own way. */
    if ((PyObject *)Py_TYPE(object) != generator_type)
        return false;
    PyObject *bits = PyObject_GetAttr(object, bit_generator_name);
    PyObject *capsule = bits ? PyObject_GetAttr(bits, capsule_name) : NULL;
    /* The Generator keeps both alive for as long as the call lasts. */
    *generator = capsule ? PyCapsule_GetPointer(capsule, "BitGenerator") : NULL;
    Py_XDECREF(capsule);
    Py_XDECREF(bits);
    if (!*generator)
        PyErr_Clear();
    return *generator != NULL;
}

#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))kernel_##name, METH_FASTCALL, NULL},
static PyMethodDef kernels[] = {EACH_KERNEL(ENTRY){NULL, NULL, 0, NULL}};

static PyObject *bind(PyObject *Py_UNUSED(module), PyObject *args)
{
    const char *name;
    PyObject *original;
    if (!PyArg_ParseTuple(args, "sO", &name, &original))
        return NULL;
    for (PyMethodDef *kernel = kernels; kernel->ml_name; kernel++)
        if (!strcmp(kernel->ml_name, name))
            return PyCFunction_New(kernel, original);
    return Py_NewRef(original);
}

static PyMethodDef functions[] = {
    {"bind", bind, METH_VARARGS,
     "bind(name, original): the kernel of that name, which defers to original, or else original."},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT, .m_name = "askde._compiled", .m_size = -1, .m_methods = functions};

PyMODINIT_FUNC PyInit__compiled(void)
{
    import_array();
    PyObject *random = PyImport_ImportModule("numpy.random");
    if (!random)
        return NULL;
    generator_type = PyObject_GetAttrString(random, "Generator");
    Py_DECREF(random);
    if (!generator_type || !(bit_generator_name = PyUnicode_InternFromString("bit_generator")) ||
        !(capsule_name = PyUnicode_InternFromString("capsule")))
        return NULL;
    return PyModule_Create(&definition);
}

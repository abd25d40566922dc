"""Pure JAX functions, one algorithm a file, and in `native` the binding to their C++ forms.

All of it is internal: `jaxsat` is the public interface. Kernels do no I/O and import nothing from
`jaxsat`. In shapes, `kb` is the batch, `atom` and `clause` are padded sizes, and a padded clause is
a row of zeros.
"""

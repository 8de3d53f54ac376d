"""An x with y = M x and a sparse Omega x."""

# shellcheck shell=bash
# Binder builds on one host and runs on another, and numba keys its cache on the processor's name
# and its features. Fixing both keeps the cache valid. x86-64-v3 is any processor with AVX2.
if grep -qw avx2 /proc/cpuinfo; then
    export NUMBA_CPU_NAME=x86-64-v3
    export NUMBA_CPU_FEATURES=+avx2,+fma
fi

# A session's one core is a quota, so BLAS would start a thread for each of the host's many cores.
export OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1 MKL_NUM_THREADS=1

from csccodec.runtime.host import own_numerics as single_threaded_blas  # noqa: F401

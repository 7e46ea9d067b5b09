from csccodec.runtime.threads import LocalExecutor as TaskGraph  # noqa: F401

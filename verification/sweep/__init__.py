"""Running benches at many points: on cores or a cluster, and with their statistics."""

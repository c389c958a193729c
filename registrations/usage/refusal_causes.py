"""The causes under which refused device requests are counted."""

# "barred" is a device that a directive bars. The rest are the names of the PAWS error codes, and a
# test keeps them in step with those. The CSV download has its columns in this order.
REFUSAL_CAUSES = (
    "barred",
    "version",
    "unsupported",
    "unimplemented",
    "outside_coverage",
    "missing",
    "invalid_value",
    "unauthorized",
    "not_registered",
    "no_data",
    "invalid_request",
    "method_not_found",
    "invalid_params",
    "internal_error",
    "parse_error",
)

"""The release number, read by the build as well."""

VERSION = "0.3.0"

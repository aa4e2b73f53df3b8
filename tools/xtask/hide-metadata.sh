#!/bin/sh
# Links a phone's library without UniFFI's metadata, which only the generator of the bindings reads.
#
# Stable Rust has no way to hide a symbol that a macro exports. So this takes those off the list of exports that rustc
# has written, and the linker then drops them. LINKER_VARIABLE names the variable that holds the real linker.
set -eu
for argument in "$@"; do
    case "$argument" in
        */list)
            exports=/${argument#*/}
            grep -v UNIFFI_META_ "$exports" >"$exports.kept"
            mv "$exports.kept" "$exports"
            ;;
    esac
done
exec "$(printenv "$LINKER_VARIABLE" || echo cc)" "$@"

# with_scratch.sh SCRIPT [ARGUMENT...]
# Runs a Tcl script with an empty folder in SCRATCH, and removes the folder however the script ends,
# unless the script leaves a file named "keep" in it.
tclsh=$(command -v tclsh8.6 || command -v tclsh) || {
    echo "tclsh 8.6 is needed: install the package 'tcl'" >&2
    exit 2
}
# Not under the checkout, because the path of a Unix socket must be short.
SCRATCH=$(mktemp -d "${TMPDIR:-/tmp}/redoubt.XXXXXX") || exit 2
export SCRATCH

"$tclsh" "$@" &
script=$!
trap 'kill $script 2>/dev/null' INT TERM HUP
wait $script
status=$?
# After a signal, the supervisors need a moment to end the processes that still write to the folder.
[ $status -gt 128 ] && sleep 1
[ -e "$SCRATCH/keep" ] || rm -rf "$SCRATCH"
exit $status

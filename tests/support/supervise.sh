# supervise.sh OUTPUT_FILE =PROGRAM [=ARGUMENT...]
# Runs a program for process.tcl. Prints its process id, and "exit STATUS" when it ends. Each line of
# standard input names a signal to send, and is answered with "sent". The end of standard input means that
# the owner is gone, for whatever reason, and kills the program.
output=$1
shift
for word do
    shift
    set -- "$@" "${word#=}"
done
# In a process group of its own, the program's children can be ended with it.
$(command -v setsid) "$@" </dev/null >>"$output" 2>&1 &
child=$!
trap '' INT TERM HUP PIPE
exec 2>/dev/null 3<&0
echo $child

{
    while read -r signal; do
        kill -s "$signal" $child
        echo sent
    done
    kill -s KILL -- -$child || kill -s KILL $child
} <&3 &
relay=$!

wait $child
status=$?
kill -s KILL $relay
wait $relay
[ $status -gt 128 ] && kill -s KILL -- -$child
echo "exit $status"

# install.sh install|uninstall PROGRAM ...
# Run by make, which puts the folders in the environment. Both actions walk one list of files.
set -eu
umask 022
action=$1
shift
DESTDIR=${DESTDIR:-}

for folder in "$BINDIR" "$CONFDIR" "$DATADIR" "$MANDIR" "$UNITDIR"; do
    case $folder in
    /*) ;;
    *)
        echo "make $action: '$folder' is not an absolute path; check PREFIX" >&2
        exit 1
        ;;
    esac
done

# A path as it stands between double quotes in a unit file, escaped again for sed.
unit_text() {
    printf '%s\n' "$1" | sed -e 's/[\\"]/\\&/g' -e 's/%/%%/g' -e 's/[\\&|]/\\&/g'
}

# put MODE SOURCE TARGET. The new file is renamed into place, so a running server keeps its old one.
put() {
    target=$DESTDIR$3
    if [ "$action" = uninstall ]; then
        rm -f "$target"
        return
    fi
    mkdir -p "$(dirname "$target")"
    rm -f "$target.new"
    case $2 in
    *.in) sed -e "s|@BINDIR@|$(unit_text "$BINDIR")|g" -e "s|@CONFDIR@|$(unit_text "$CONFDIR")|g" "$2" >"$target.new" ;;
    */redoubt-sentinel) ln -s redoubt-server "$target.new" ;;
    *) cp "$2" "$target.new" ;;
    esac
    [ -L "$target.new" ] || chmod "$1" "$target.new"
    mv -f "$target.new" "$target"
    echo "installed $target"
}

# The user's config is never overwritten, and is removed only while it equals the installed sample.
put_config() {
    config=$DESTDIR$CONFDIR/$1
    if [ ! -e "$config" ] && [ ! -L "$config" ]; then
        put 640 "$1" "$CONFDIR/$1"
    elif [ "$action" = uninstall ] && cmp -s "$config" "$DESTDIR$DATADIR/$1"; then
        rm -f "$config"
    else
        echo "kept $config"
    fi
    put 644 "$1" "$DATADIR/$1"
}

for program; do
    put 755 "$program" "$BINDIR/${program##*/}"
done
for page in docs/man/*.1; do
    put 644 "$page" "$MANDIR/man1/${page##*/}"
done
for daemon in server sentinel; do
    put 644 "src/packaging/redoubt-$daemon.service.in" "$UNITDIR/redoubt-$daemon.service"
    put_config "$daemon.conf"
done
if [ "$action" = uninstall ]; then
    rmdir "$DESTDIR$CONFDIR" "$DESTDIR$DATADIR" 2>/dev/null || true
fi

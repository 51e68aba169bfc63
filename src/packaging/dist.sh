# dist.sh FOLDER
# Writes FOLDER/redoubt-VERSION.tar.gz with the files that git tracks, or all sources outside a checkout.
set -eu
version=$(sed -n 's/^#define REDOUBT_VERSION "\(.*\)"$/\1/p' src/*/*.h)
name=redoubt-${version:?no header defines REDOUBT_VERSION}
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT

if [ ! -e .git ] || ! git -c core.quotePath=off ls-files >"$stage/files"; then
    for entry in src tests docs .ci .clang-* .gitignore *.conf *.md Makefile runtest; do
        [ ! -e "$entry" ] || find "$entry" -type f
    done >"$stage/files"
fi
mkdir -p "$1" "$stage/$name"
tar -cf "$stage/files.tar" -T "$stage/files"
tar -xf "$stage/files.tar" -C "$stage/$name"
tar -czf "$stage/$name.tar.gz" -C "$stage" "$name"
mv -f "$stage/$name.tar.gz" "$1/"
echo "$1/$name.tar.gz"

# Debian's Rust packages conflict with rustup, so they are unpacked rather than installed.

# unpack_debian FOLDER PACKAGE...: with whatever else they need that this machine lacks.
unpack_debian() (
    partial=$1.partial
    rm -rf "$partial"
    mkdir -p "$partial"
    cd "$partial"
    apt-get download -qq "${@:2}" $(apt-get install --simulate --no-install-recommends "${@:2}" |
        awk '$1 == "Inst" && $2 !~ /-web/ { print $2 }')
    for deb in *.deb; do dpkg-deb --extract "$deb" .; done
    rm ./*.deb
    mv "$partial" "$1"
)

# The LD_LIBRARY_PATH for the programs in such a folder.
debian_libraries() {
    local machine
    machine=$(gcc -print-multiarch)
    echo "$1/usr/lib:$1/usr/lib/$machine:$1/lib/$machine"
}

# Sourced by the scripts that take tools from Debian's packages.

cache=${XDG_CACHE_HOME:-$HOME/.cache}/concurrent-block

# Installs the packages that are missing.
need() {
    [ "$(dpkg-query --show --showformat '${db:Status-Status}\n' "$@" 2>&1 | sort -u)" = installed ] && return
    apt-get update -qq
    DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -qq --yes \
        --no-install-recommends --no-upgrade "$@"
}

# unpack_rust HOME VERSION [PACKAGE]...
# Puts Debian's Rust in HOME/bin, and leaves the system's alone. VERSION is such as 1.85, or empty
# for the newest.
unpack_rust() (
    home=$1 wanted=${2:+$2.}
    shift 2
    apt-get update -qq
    release=$(apt-cache madison rustc-web | awk -v v="$wanted" 'v == "" || index($3, v) == 1 { print $3 }' | sort -V | tail -n 1)
    : "${release:?apt does not offer Rust $wanted}"
    rm -rf "$home" && mkdir -p "$home/debs" "$home/bin" && cd "$home/debs"
    for package in rustc-web cargo-web libstd-rust-web-dev "libstd-rust-web-$(cut -d. -f1,2 <<<"$release")" "$@"; do
        apt-get download "$package=$release"
    done
    for deb in *.deb; do dpkg-deb --extract "$deb" ..; done
    # The shared libraries that they need.
    need $(for deb in *.deb; do dpkg-deb --field "$deb" Depends; done | tr , '\n' |
        awk '$1 ~ /^lib/ && $1 !~ /rust|libc-dev/ { print $1 }' | sort -u)
    # cargo comes last, as it is the sign that the rest is there.
    for tool in rustc rustdoc cargo; do wrap "$home" "$tool" "$home/bin"; done
)

# wrap HOME TOOL DIRECTORY
# Writes a script to DIRECTORY that runs a tool from HOME with the shared libraries from HOME.
wrap() {
    local libraries=$1/usr/lib/$(gcc -print-multiarch):$1/usr/lib
    printf '#!/bin/sh\nLD_LIBRARY_PATH="%s" exec "%s" "$@"\n' "$libraries" "$1/usr/bin/$2" >"$3/$2"
    chmod +x "$3/$2"
}

has_rust() { "$1/bin/cargo" --version >/dev/null 2>&1; }

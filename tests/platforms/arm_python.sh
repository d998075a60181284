#!/usr/bin/env bash
# Unpack Debian's arm64 Python into a folder, with a `python` there that runs it under qemu.
# apt keeps its state in that folder too, so this needs no root and leaves the system as it is.
set -euo pipefail
command -v qemu-aarch64-static >/dev/null || { echo "This needs Debian's qemu-user-static package." >&2; exit 1; }
mkdir -p "$1"
cd "$1"
mkdir -p apt/lists/partial apt/archives/partial root
touch apt/status

options=(
  -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=1
  -o "Dir::State=$PWD/apt" -o "Dir::State::status=$PWD/apt/status" -o "Dir::Cache=$PWD/apt"
)
apt-get "${options[@]}" update
apt-get "${options[@]}" install --yes --download-only --no-install-recommends python3 libstdc++6
for package in apt/archives/*.deb; do
  dpkg-deb --extract "$package" root
done
[ -e root/lib ] || ln -s usr/lib root/lib
rm -r apt

# -0 makes this script sys.executable, so that workers start under qemu too.
cat >python <<'END'
#!/bin/sh
here=$(cd "$(dirname "$0")" && pwd)
export PYTHONHOME="$here/root/usr" PYTHONPATH="$here/site" PYTHONNOUSERSITE=1
exec qemu-aarch64-static -L "$here/root" -0 "$here/python" "$here/root/usr/bin/python3" "$@"
END
chmod +x python

# For scripts that run the README's program. They set `checkout` first.

# The first fenced block of a language after the README's title.
readme_block() {
    awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && /^```/ { exit } inside' "$checkout/README.md"
}

# The features that the README's install command gives tokio.
readme_tokio_features() {
    readme_block sh | sed -n 's/^cargo add tokio --features //p' | grep .
}

# Runs it as the crate in the current folder, and compares what it prints with what the README says.
# A compiler warning is a difference too. Its branches may print in either order.
check_readme_program() {
    readme_block rust > src/main.rs
    cargo run --quiet > output 2>&1 || { cat output >&2; return 1; }
    diff <(readme_block console | sort) <(sort output)
}

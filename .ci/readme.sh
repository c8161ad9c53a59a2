# For scripts that run the README's program. They set `checkout` first.

# The first fenced block of a language after the README's title.
readme_block() {
    awk -v fence='```'"$1" '$0 == fence { inside = 1; next } inside && /^```/ { exit } inside' "$checkout/README.md"
}

# Runs it as the crate in the current folder, and compares what it prints with what the README says.
check_readme_program() {
    readme_block rust > src/main.rs
    cargo run --quiet > output
    diff <(readme_block console | sort) <(sort output)
}

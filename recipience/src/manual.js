// The pages link to each other as files, which rustdoc leaves alone. Here each is a module, and the
// rest of the repository is absent. So are pictures, which rustdoc does not copy.
for (const picture of document.currentScript.parentElement.querySelectorAll("img")) {
    picture.replaceWith(`${picture.alt} (The picture is docs/${picture.getAttribute("src")} in the package.)`);
}
for (const link of document.currentScript.parentElement.querySelectorAll("a[href]")) {
    const target = link.getAttribute("href");
    const page = /^([\w-]+)\.md(#.*)?$/.exec(target);
    if (page) {
        link.setAttribute("href", `../${page[1].replaceAll("-", "_")}/index.html${page[2] ?? ""}`);
    } else if (target.startsWith("../") && !/\.html(#|$)/.test(target)) {
        const text = document.createElement("span");
        text.title = `${target.slice(3)} in the repository`;
        text.append(...link.childNodes);
        link.replaceWith(text);
    }
}

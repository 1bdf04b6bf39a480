// Takes the place of Sphinx's search. It looks for the query as a phrase, and else for all its words.
const Search = {
  show(sections) {
    const query = (new URLSearchParams(location.search).get("q") ?? "").trim().replace(/\s+/g, " ");
    const results = document.getElementById("search-results");
    document.querySelectorAll("input[name=q]").forEach((box) => (box.value = query));
    if (!query) return;

    // A word may go on, as "melt" does in "melting". A number or a short name may not, so 3.1 isn't 3.10.
    const pattern = (text) => {
      const literal = text.replace(/[.*+?^${}()|[\]\\]/g, "\\$&").replaceAll("-", "[-−]");
      const before = /^[\p{L}\d]/u.test(text) ? "(?<![\\p{L}\\d])" : "";
      const after = /\d\.\d{4,}$/.test(text) || !/\d$|^\p{L}{1,2}$/u.test(text) ? "" : "(?![\\p{L}\\d])";
      return new RegExp(before + literal + after, "giu");
    };
    const count = (text, each) => text.match(each)?.length ?? 0;
    const find = (patterns) =>
      sections
        .filter((section) => patterns.every((each) => count(section.text, each)))
        .map((section) => {
          const inTitle = patterns.filter((each) => count(section.title, each)).length;
          const isTitle = section.title.toLowerCase() === query.toLowerCase();
          const score = 100 * isTitle + 20 * inTitle * (section.title === section.page ? 2 : 1) + Math.min(count(section.text, patterns[0]), 10);
          return { ...section, score, at: section.text.search(patterns[0]) };
        })
        .sort((one, other) => other.score - one.score);
    let found = find([pattern(query)]);
    if (!found.length) found = find(query.split(" ").map(pattern));

    const add = (parent, tag, textContent = "") => parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
    add(results, "h1", "Search");
    add(results, "p", `Sections with “${query}”: ${found.length}.`);
    const list = Object.assign(add(results, "ul"), { className: "search" });
    for (const { page, title, address, text, at } of found) {
      const item = add(list, "li");
      add(item, "a", page === title ? page : `${page} › ${title}`).href = address;
      const start = at > 80 ? text.indexOf(" ", at - 80) + 1 : 0;
      const end = text.indexOf(" ", at + 160);
      add(item, "p", (start ? "… " : "") + text.slice(Math.min(start, at), end < 0 ? undefined : end) + (end < 0 ? "" : " …"));
    }
  },
};

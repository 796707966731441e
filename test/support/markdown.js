const FENCED = /^([ >]*)(`{3,}|~{3,})(\S*).*\n([\s\S]*?)^\1\2$/gm;

/** A page's fenced code blocks, with those in lists and quotes, each with the heading that it stands under. */
export function codeBlocks(markdown) {
  return [...markdown.matchAll(FENCED)].map(({ 3: language, 4: code, index }) => ({
    language,
    code,
    heading: headings(markdown.slice(0, index)).at(-1),
  }));
}

export function headings(markdown) {
  return [...markdown.replace(FENCED, "").matchAll(/^#+ (.+)$/gm)].map(([, heading]) => heading);
}

/** The anchors that GitHub gives a page's headings. A repeated one gets a number. */
export function anchors(markdown) {
  const slugs = headings(markdown).map((heading) =>
    heading
      .replace(/\]\(.*?\)/g, "")
      .toLowerCase()
      .replace(/[^\p{L}\p{N}_ -]/gu, "")
      .replaceAll(" ", "-"),
  );
  return slugs.map((slug, index) => {
    const earlier = slugs.slice(0, index).filter((other) => other === slug).length;
    return earlier > 0 ? `${slug}-${earlier}` : slug;
  });
}

/** Where a page's links and pictures lead, apart from those that name a scheme. */
export function relativeLinks(markdown) {
  const prose = markdown.replace(FENCED, "").replace(/`[^`\n]*`/g, "");
  const targets = [...prose.matchAll(/(?:\]\(|\b(?:src|href)="|^\[.+\]: )([^)"\s]+)/gm)];
  return targets.map(([, target]) => target).filter((target) => !/^[a-z]+:/.test(target));
}

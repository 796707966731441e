import type { Parameters } from "../platform/http/parameters.ts";
import { CATEGORIES, type Category } from "../providers/definitions/categories.ts";

interface Listed {
  id: string;
  name: string;
  description?: string;
  category: Category;
}

/** The providers that match a page's `search` and `category`, and the categories that there are to choose from. */
export function searchProviders<Provider extends Listed>(
  all: Provider[],
  query: Parameters,
): { providers: Provider[]; categories: { value: string; label: string }[] } {
  const words = query.search?.toLowerCase().match(/\S+/g) ?? [];
  return {
    providers: all.filter(({ id, name, description, category }) => {
      const text = [id, name, description, CATEGORIES[category]].join(" ").toLowerCase();
      return (query.category || category) === category && words.every((word) => text.includes(word));
    }),
    categories: Object.entries(CATEGORIES)
      .filter(([value]) => all.some(({ category }) => category === value))
      .map(([value, label]) => ({ value, label })),
  };
}

type Entry = readonly [path: string, label: string, icon: string];

interface Group {
  heading?: string;
  entries: Entry[];
}

export interface Area {
  title: string;
  home: string;
  /** The label of the entry that the page belongs to. */
  current: string | undefined;
  groups: Group[];
}

const ACCOUNT: Group[] = [
  {
    entries: [
      ["/account", "Home", "user"],
      ["/account/security", "Security", "shield"],
      ["/account/apps", "Apps", "grid"],
      ["/account/connections", "Connections", "plug"],
      ["/account/browsers", "Browsers", "screen"],
    ],
  },
];

const ADMIN: Group[] = [
  { entries: [["/admin", "Overview", "chart"]] },
  {
    heading: "Apps and APIs",
    entries: [
      ["/admin/apps", "Apps", "grid"],
      ["/admin/resources", "Resources", "server"],
      ["/admin/scopes", "Scopes", "tag"],
    ],
  },
  {
    heading: "People",
    entries: [
      ["/admin/users", "Users", "user"],
      ["/admin/groups", "Groups", "people"],
      ["/admin/invitations", "Invitations", "mail"],
      ["/admin/sign-in-sources", "Sign-in sources", "key"],
    ],
  },
  {
    heading: "Integrations",
    entries: [
      // The outside services that apps use on behalf of users.
      ["/admin/providers", "Providers", "plug"],
      ["/admin/connections", "Connections", "link"],
      ["/admin/calls", "Calls", "arrows"],
    ],
  },
  {
    heading: "Server",
    entries: [
      ["/admin/audit", "Audit log", "list"],
      ["/admin/webhooks", "Webhooks", "send"],
      ["/admin/doctor", "Doctor", "pulse"],
    ],
  },
];

export function isAdminPath(path: string): boolean {
  return `${path}/`.startsWith("/admin/");
}

/** The menu beside a page. */
export function areaOf(path: string): Area {
  const area = isAdminPath(path)
    ? { title: "Admin", home: "/admin", groups: ADMIN }
    : { title: "Account", home: "/account", groups: ACCOUNT };
  const entries = area.groups.flatMap((group) => group.entries);
  return { ...area, current: entries.findLast(([start]) => `${path}/`.startsWith(`${start}/`))?.[1] };
}

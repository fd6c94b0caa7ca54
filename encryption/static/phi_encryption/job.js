// Keeps a job's page current until the job has ended.
"use strict";

{
  const page = document.getElementById("phi-job");
  const offline = document.getElementById("phi-offline");

  async function refresh() {
    const response = await fetch(page.dataset.url, { redirect: "error" });
    if (!response.ok) throw new Error(response.statusText);
    const hadFocus = page.contains(document.activeElement);
    page.innerHTML = await response.text();
    if (hadFocus) page.querySelector("[type=submit]")?.focus();
  }

  async function follow() {
    while (page.querySelector("[data-open]")) {
      await new Promise((resolve) => setTimeout(resolve, offline.hidden ? 1000 : 5000));
      if (document.hidden) continue;
      offline.hidden = await refresh().then(() => true, () => false);
    }
  }

  follow();
}

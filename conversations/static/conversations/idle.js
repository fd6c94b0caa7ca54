// A page left open outlives its session, so it is emptied when the session would end.
const seconds = Math.min(Number(document.body.dataset.idleSeconds), 86400);
let timer;

function lock() {
  document.querySelector("#content").replaceChildren(document.querySelector("#locked").content);
}

export function stillHere() {
  clearTimeout(timer);
  timer = setTimeout(lock, seconds * 1000);
}

stillHere();

// Adds rows to the schedule's formset: one at a time, or from a calendar file.
const total = document.getElementById("id_schedule-TOTAL_FORMS");
const events = document.getElementById("events");
const calendar = document.getElementById("calendar");
const field = (row, name) => row.querySelector(`[name$="-${name}"]`);

function addRow(html) {
  events.insertAdjacentHTML("beforeend", html.replaceAll("__prefix__", total.value++));
  return events.lastElementChild;
}

document.getElementById("add-event").addEventListener("click", () => {
  const last = events.lastElementChild;
  const row = addRow(document.getElementById("blank-event").innerHTML);
  // A matinée belongs to the same run as the evenings.
  for (const name of ["day", "repeat", "until", "exdates"]) field(row, name).value = field(last, name).value;
  field(row, "day").focus();
});

calendar.addEventListener("change", async () => {
  const said = document.getElementById("calendar-said");
  const body = new FormData(calendar.form);
  body.set("calendar", calendar.files[0] ?? "");
  try {
    const answer = await (await fetch(calendar.dataset.url, { method: "POST", body })).json();
    for (const row of answer.rows.length ? events.children : []) {
      if (!field(row, "start").value) row.hidden = field(row, "DELETE").checked = true;
    }
    answer.rows.forEach(addRow);
    said.textContent = answer.said;
  } catch {
    said.textContent = "Nothing was imported. The file is too large, or the connection was lost.";
  }
  calendar.value = "";
  events.dispatchEvent(new Event("input", { bubbles: true }));
});

const firstDay = field(events, "day");
if ("fromToday" in events.dataset && !firstDay.value) {
  firstDay.valueAsNumber = Date.now() - new Date().getTimezoneOffset() * 60_000;
}

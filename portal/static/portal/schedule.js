// Adds a row to the schedule's formset.

const total = document.getElementById("id_schedule-TOTAL_FORMS");
const events = document.getElementById("events");

document.getElementById("add-event").addEventListener("click", () => {
  const row = document.getElementById("blank-event").innerHTML;
  events.insertAdjacentHTML("beforeend", row.replaceAll("__prefix__", total.value++));
  events.lastElementChild.querySelector("input").focus();
});

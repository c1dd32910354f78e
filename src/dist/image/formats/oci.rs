//! An image as an OCI layout with one layer, and the tag `latest`.

use super::{ImageWriter, tar};
use crate::archive::decompressed;
use crate::error::PathContext;
use crate::triplet::TargetMachine;
use crate::{digest, fs, time};
use anyhow::Result;
use serde_json::{Value, json};
use std::path::Path;

const MEDIA_TYPE_START: &str = "application/vnd.oci.image";
const PATH_VARIABLE: &str = "PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin";

pub(super) fn write(image: &ImageWriter, dir: &Path) -> Result<()> {
    let blobs = dir.join("blobs/sha256");
    fs::mkdirs(&blobs)?;

    let archive = blobs.join("new");
    tar::write_gzipped(image.members, image.time, &archive)?;
    let diff_id = digest::of_reader(decompressed(&archive)?, |_| {})?;
    let layer = name_blob(&archive, "layer.v1.tar+gzip")?;

    let config = add_json_blob(&blobs, "config.v1+json", &configuration(image, &diff_id))?;
    let manifest = json!({
        "schemaVersion": 2,
        "mediaType": format!("{MEDIA_TYPE_START}.manifest.v1+json"),
        "config": config,
        "layers": [layer],
    });
    let mut manifest = add_json_blob(&blobs, "manifest.v1+json", &manifest)?;
    manifest["annotations"] = json!({ "org.opencontainers.image.ref.name": "latest" });

    let index = json!({ "schemaVersion": 2, "manifests": [manifest] });
    fs::write(&dir.join("index.json"), index.to_string())?;
    fs::write(&dir.join("oci-layout"), r#"{"imageLayoutVersion":"1.0.0"}"#)
}

fn configuration(image: &ImageWriter, diff_id: &str) -> Value {
    let mut configuration = json!({
        "created": time::utc(image.time).timestamp().to_string(),
        "architecture": TargetMachine::from_triplet(image.target).go_architecture(),
        "os": "linux",
        "config": { "Env": [PATH_VARIABLE] },
        "rootfs": { "type": "layers", "diff_ids": [format!("sha256:{diff_id}")] },
    });
    if image
        .members
        .iter()
        .any(|it| it.path == Path::new("usr/bin/sh"))
    {
        configuration["config"]["Cmd"] = json!(["/bin/sh"]);
    }
    configuration
}

fn add_json_blob(blobs: &Path, media_type: &str, content: &Value) -> Result<Value> {
    let path = blobs.join("new");
    fs::write(&path, content.to_string())?;
    name_blob(&path, media_type)
}

/// Renames the file to its digest, and returns its descriptor.
fn name_blob(path: &Path, media_type: &str) -> Result<Value> {
    let size = path.metadata().at("read", path)?.len();
    let digest = digest::of_file(path)?;
    fs::rename(path, &path.with_file_name(&digest))?;

    Ok(json!({
        "mediaType": format!("{MEDIA_TYPE_START}.{media_type}"),
        "digest": format!("sha256:{digest}"),
        "size": size,
    }))
}
